package sources

import (
	"strconv"
	"time"
)

// A Record is one key and everything that decides what it opens.
type Record struct {
	Origin Origin
	Owner  Owner
	App    App

	Key Secret
	// Secret may be empty. A random one is then made, and any secret that the
	// key already has in the org counts as equal.
	Secret     Secret
	Revoked    bool
	Products   []Grant
	Scopes     []string
	Attributes map[string]string

	// NoExtraProducts means that the gateway refuses this key even what it opens to
	// other keys by default. A Mapping then gives it no default or added product.
	NoExtraProducts bool

	// ExpiresAt is zero for a key that never expires or that has a Lifetime.
	ExpiresAt time.Time
	// Lifetime is for a source that gives a duration and no date to count it
	// from. It starts when the key is created in the org.
	Lifetime time.Duration

	// Name is the key's own name or id, never its value. It names the owner and
	// the app where neither the source nor the Mapping does.
	Name string
	// Tags and Fields are not migrated. A Mapping selects keys by Tags and
	// builds names from Fields, so neither may hold a key or a secret.
	Tags   []string
	Fields map[string]string

	// LeftOut is set by a Mapping whose Selection does not take this key. It is
	// still compared with the others, since it may contradict one of them.
	LeftOut bool

	// Problem is why this key cannot move, or nil.
	Problem *Problem
	// Warnings tell what will not arrive, or not as it was, with a key that moves.
	Warnings []Problem
}

func (r *Record) isOff() bool { return r.Revoked || r.App.Revoked || r.Owner.Inactive }

// An Origin is a record's place in its source: a file and line, an id, or both.
type Origin struct {
	File string `json:"file,omitempty"`
	Line int    `json:"line,omitempty"`
	ID   string `json:"id,omitempty"`
}

// String gives the place as "keys.csv:12", "kong.yaml (consumer ada)" or the id alone.
func (o Origin) String() string {
	place := o.File
	if o.Line > 0 {
		place += ":" + strconv.Itoa(o.Line)
	}
	switch {
	case o.ID == "":
		return place
	case place == "":
		return o.ID
	}
	return place + " (" + o.ID + ")"
}

// OwnerKind tells Apigee's two kinds of owner apart.
type OwnerKind string

// The kinds of owner. A source that has no such kinds leaves the choice to the Mapping.
const (
	Developer OwnerKind = "developer"
	AppGroup  OwnerKind = "appgroup"
)

// An Owner is the developer or AppGroup that an app belongs to.
type Owner struct {
	Kind OwnerKind
	// Name is a developer's e-mail or an AppGroup's name.
	Name string
	// ID is what tells owners apart in the source, where Name may not. Owners
	// with different IDs are never merged: if they end up with one name, their
	// keys are invalid.
	ID string

	// These three serve only a developer that has to be created.
	FirstName, LastName, UserName string

	Inactive   bool
	Attributes map[string]string
}

// An App groups the keys of one client.
type App struct {
	Name string
	// ID keeps an owner's apps apart, as Owner.ID does owners.
	ID          string
	Revoked     bool
	CallbackURL string
	Attributes  map[string]string
}

// A Grant is an API product on a key.
type Grant struct {
	Product string
	Status  GrantStatus
}

// GrantStatus says whether a Grant opens its product. Empty means Approved.
type GrantStatus string

// The statuses of a Grant.
const (
	Approved GrantStatus = "approved"
	Revoked  GrantStatus = "revoked"
	Pending  GrantStatus = "pending"
)

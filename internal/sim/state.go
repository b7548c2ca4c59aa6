package sim

import (
	"fmt"
	"strings"
	"time"
)

// Status is a status as the API spells it. In a seed, empty means Active or Approved.
type Status string

// Owners are Active or Inactive, apps and keys Approved or Revoked. A Grant may also be Pending.
const (
	Active   Status = "active"
	Inactive Status = "inactive"
	Approved Status = "approved"
	Revoked  Status = "revoked"
	Pending  Status = "pending"
)

func (s Status) isApprovedOrRevoked() bool { return s == Approved || s == Revoked }

// OwnerKind tells developers from AppGroups.
type OwnerKind uint8

// The kinds of owner.
const (
	Developer OwnerKind = iota
	AppGroup
)

// Snapshot is the whole organization. Every list in it is sorted, every empty list or map is
// nil, and ids and creation times are left out, so that equal organizations compare equal.
type Snapshot struct {
	Owners   []Owner // developers, then AppGroups
	Products []Product
}

// Owner is a developer or an AppGroup.
type Owner struct {
	Kind       OwnerKind
	Name       string // a developer's e-mail or an AppGroup's name
	Status     Status
	Person     Person // developers only
	Group      Group  // AppGroups only
	Attributes map[string]string
	Apps       []App
}

// Person holds a developer's names.
type Person struct {
	FirstName, LastName, UserName string
}

// Group holds an AppGroup's optional details.
type Group struct {
	DisplayName, Email, ChannelID, ChannelURI string
}

// App is an owner's app.
type App struct {
	Name        string
	Status      Status
	CallbackURL string
	Scopes      []string
	Attributes  map[string]string
	Keys        []Key
}

// Key is a consumer key.
type Key struct {
	Key        string
	Secret     string
	Status     Status
	Products   []Grant
	Scopes     []string
	Attributes map[string]string
	ExpiresAt  time.Time // zero means never
	Generated  bool      // Apigee made the key; no caller chose it
}

// Grant is a product on a key.
type Grant struct {
	Product string `json:"apiproduct"`
	Status  Status `json:"status"`
}

// Product is an API product.
type Product struct {
	Name   string
	Manual bool // it starts Pending on a key
	Scopes []string
}

// ParseProduct reads NAME[:manual][=scope,scope].
func ParseProduct(spec string) (Product, error) {
	name, scopes, _ := strings.Cut(spec, "=")
	name, manual := strings.CutSuffix(name, ":manual")
	if !productNamePattern.MatchString(name) {
		return Product{}, fmt.Errorf("product %q: write NAME[:manual][=scope,scope], "+
			"with only letters, digits, spaces and _ - . $ %% in NAME", spec)
	}

	p := Product{Name: name, Manual: manual}
	for scope := range strings.SplitSeq(scopes, ",") {
		scope = strings.TrimSpace(scope)
		if scope != "" {
			p.Scopes = append(p.Scopes, scope)
		}
	}
	return p, nil
}

// Write describes an applied write and the state that it left.
type Write struct {
	Method string
	Path   string // as sent, with the query
	// Owner holds only the touched app, or all its apps after a write to the owner itself.
	// What was deleted is absent; after a write to a product, Owner is zero.
	Owner Owner
	// Open lists all that the keys of those apps open after the write.
	Open []Access
}

// Access says that a key opens a product.
type Access struct {
	Key, Product string
}

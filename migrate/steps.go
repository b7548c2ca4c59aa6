package migrate

import (
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

// A verb is one kind of write.
type verb int

const (
	createOwner verb = iota
	deactivateOwner
	updateOwner

	createApp
	deleteGenerated
	revokeApp
	updateApp
	holdApp
	releaseApp

	deleteKey
	createKey
	revokeKey
	approveKey
	holdKey
	releaseKey
	updateKey
	detachProduct
	revokeProduct
	approveProduct
)

// A step is one call that changes the org.
type step struct {
	verb verb
	// owner, app or key is the thing as the step is to leave it. For a key that
	// is still to be made, an empty secret means a random one.
	owner apigee.Owner
	app   apigee.App
	key   apigee.Key
	// products are those to attach, or to be attached under a hold; or the one to change.
	products []string

	expiresAt time.Time
	lifetime  time.Duration

	// exposed marks an update of a key that only its own revocation keeps shut,
	// while it has no product yet. See updateHabit.probe.
	exposed bool
}

// A task is a run of steps that must go in order, and the changes that they make.
type task struct {
	steps   []step
	changes []Change
}

func (t *task) change(on Level, field, from, to string) {
	t.changes = append(t.changes, Change{On: on, Field: field, From: from, To: to})
}

func (t *task) has(verbs ...verb) bool {
	return slices.ContainsFunc(t.steps, func(s step) bool { return slices.Contains(verbs, s.verb) })
}

// A policy is what the planner knows beside the wanted and the observed.
type policy struct {
	// products is nil if the plan will only be compared, not run.
	products         map[string]apigee.Product
	overwrite, prune bool
	// updateApproves is set once the org has been seen to approve a revoked key that it updates.
	updateApproves bool
	now            time.Time
}

// A wantedApp is one app of the source.
type wantedApp struct {
	ref   apigee.AppRef
	owner sources.Owner
	app   sources.App
	// keys includes the invalid rows: the source does list those keys.
	keys []entry
}

// A seenOwner is an owner in the org.
type seenOwner struct {
	// owner is nil if there is none.
	owner *apigee.Owner
	// shared is set if it holds keys that the source lacks. It is looked into only where that matters.
	shared bool
}

// A seenApp is an app in the org, and what the job knows of its past.
type seenApp struct {
	// app is nil if there is none.
	app *apigee.App
	// elsewhere describes the other app that holds a wanted key.
	elsewhere map[fingerprint]string
	memory
	// givenUp holds the keys on which a step failed in this run, and whether it surely had no effect.
	givenUp map[fingerprint]bool
}

// memory is what the journal says of an app.
type memory struct {
	touched, createdApp, tried, appOnHold bool
	// holds gives, for a key that this job revoked only to approve it again, the products it was attaching.
	holds map[fingerprint][]string
	// replaced gives a key as it was before this job deleted it to create it anew.
	replaced map[fingerprint]apigee.Key
	created  map[fingerprint]bool
}

// leftBehind reports whether the key is one that the job caused and did not get
// to delete. In an org that ignores the lifetime asked for, a generated key is
// known by being alone in an app where the job has made no key yet.
func (m memory) leftBehind(key apigee.Key, app apigee.App) bool {
	return (m.createdApp || m.tried) && key.IsGenerated(app) ||
		m.createdApp && len(m.created) == 0 && len(app.Keys) == 1 && len(key.Products)+len(key.Attributes) == 0 ||
		m.tried && strings.HasPrefix(key.Key.Reveal(), trialPrefix)
}

// unfinished reports whether notes are left that only work under way needs.
func (m memory) unfinished() bool { return m.appOnHold || len(m.holds)+len(m.replaced) > 0 }

const (
	statusApproved = "approved"
	statusRevoked  = "revoked"
	statusActive   = "active"
	statusInactive = "inactive"
	onHold         = "on hold"
)

// The fields of a Change.
const (
	fieldExists   = "exists"
	fieldStatus   = "status"
	fieldSecret   = "secret"
	fieldExpiry   = "expires_at"
	fieldScopes   = "scopes"
	fieldCallback = "callback_url"
	fieldProduct  = "product."
	fieldAttr     = "attr."
)

package adapter

import (
	"cmp"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// A Claim is the name that one item of a listing asks for.
type Claim struct {
	// Scope is where the name has to be unique, such as under one owner.
	Scope   string
	Name    string
	ID      string
	Created time.Time
}

// Names settles repeated names. The oldest item keeps the name and the others
// get their id added, so that neither the order of a listing nor a key made
// after the first run renames anything.
type Names struct{ oldest map[scopedName]claimant }

type scopedName struct{ scope, name string }

func (c Claim) scopedName() scopedName { return scopedName{c.Scope, strings.ToLower(c.Name)} }

// A claimant is what ranks a Claim. One is kept for every name, so it is small.
type claimant struct {
	id      string
	created int64
}

func (c claimant) isOlderThan(rival claimant) bool {
	if c.created != rival.created {
		return c.created < rival.created
	}
	return CompareIDs(c.id, rival.id) < 0
}

// CompareIDs orders ids by length first, which puts numeric ones in order.
func CompareIDs[ID ~string](a, b ID) int {
	return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
}

// Note records a claim. All are noted before the first is settled.
func (n *Names) Note(c Claim) {
	if n.oldest == nil {
		n.oldest = map[scopedName]claimant{}
	}
	name := c.scopedName()
	candidate := claimant{id: c.ID, created: c.Created.Unix()}
	rival, taken := n.oldest[name]
	if !taken || candidate.isOlderThan(rival) {
		n.oldest[name] = candidate
	}
}

// Settle returns the claim's name, with a warning on r if it had to change.
func (n *Names) Settle(r *sources.Record, c Claim) string {
	oldest, taken := n.oldest[c.scopedName()]
	if !taken || oldest.id == c.ID {
		return c.Name
	}
	name := c.Name + "-" + c.ID
	Warn(r, reason.Renamed, "app", "Another entry is also named %q, so this one becomes %q.", c.Name, name)
	return name
}

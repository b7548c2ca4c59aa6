package entry

import (
	"cmp"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// A Claim is one entry's wish for a name.
type Claim struct {
	// Scope is where the name has to be unique, such as under one owner.
	Scope, Name string
	ID          string
	Created     time.Time
}

// Names settles repeated names. The oldest entry keeps the name and the others
// get their id added, so that neither the order of a listing nor a key made
// after the first run renames anything.
type Names struct{ oldest map[slot]holder }

type slot struct{ scope, name string }

type holder struct {
	id      string
	created int64
}

func (c Claim) slot() slot { return slot{c.Scope, strings.ToLower(c.Name)} }

// Note enters a claim. All are noted before the first is settled.
func (n *Names) Note(c Claim) {
	if n.oldest == nil {
		n.oldest = map[slot]holder{}
	}
	rival, taken := n.oldest[c.slot()]
	// Comparing lengths first puts numeric ids in order.
	if !taken || cmp.Or(cmp.Compare(c.Created.Unix(), rival.created), cmp.Compare(len(c.ID), len(rival.id)), cmp.Compare(c.ID, rival.id)) < 0 {
		n.oldest[c.slot()] = holder{c.ID, c.Created.Unix()}
	}
}

// Settle returns the claim's name, with a warning on r if it had to change.
func (n *Names) Settle(r *sources.Record, c Claim) string {
	if oldest, taken := n.oldest[c.slot()]; !taken || oldest.id == c.ID {
		return c.Name
	}
	name := c.Name + "-" + c.ID
	Warn(r, reason.Renamed, "app", "Another entry is also named %q, so this one becomes %q.", c.Name, name)
	return name
}

// Package history is the typed journal, kept in the checkpoint. In goes an entry
// before each write whose effect a crash would otherwise make unknowable. Out
// comes a model.History for the planner, or all the entries for a rollback.
//
// The actions and the JSON of Detail are part of the checkpoint's format; see docs/checkpoint.md.
package history

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// An Action is what an entry says that the job is about to do.
type Action string

// The actions. The first two stay for a rollback. The others are forgotten when their work has ended.
const (
	Create Action = "create"
	Change Action = "change"

	Hold         Action = "hold"
	Replace      Action = "replace"
	ThrowawayKey Action = "trial"

	// UpdateApproves is no write, but the update test's answer for a kind of owner. Its place has nothing but that kind.
	UpdateApproves Action = "update_approves"
)

// An Entry is on a key; with no key, on an app; with no app name either, on an owner.
// It is written before the call, so the call may or may not have happened.
type Entry struct {
	ID     int64
	At     time.Time
	Action Action
	// Place is as it is stored: a name that holds a key is an alias. See Names.
	Place apigee.AppRef

	OnKey     bool
	Key       model.Fingerprint
	MaskedKey string
	Detail

	// Rank is set in a Snapshot. It counts the entries from 0, by owner and app.
	Rank int
}

// Entries are those of one owner, app or key, the oldest first.
type Entries []Entry

// Has reports whether any entry is of this action.
func (entries Entries) Has(action Action) bool {
	return slices.ContainsFunc(entries, func(e Entry) bool { return e.Action == action })
}

// Where returns the entries for which keep is true.
func (entries Entries) Where(keep func(Entry) bool) Entries {
	var kept Entries
	for _, entry := range entries {
		if keep(entry) {
			kept = append(kept, entry)
		}
	}
	return kept
}

// Split sorts an app's entries into its own and those of each key.
func (entries Entries) Split() (own Entries, byKey []Entries) {
	index := map[model.Fingerprint]int{}
	for _, entry := range entries {
		if !entry.OnKey {
			own = append(own, entry)
			continue
		}
		if i, known := index[entry.Key]; known {
			byKey[i] = append(byKey[i], entry)
			continue
		}
		index[entry.Key] = len(byKey)
		byKey = append(byKey, Entries{entry})
	}
	return own, byKey
}

func inSamePlace(a, b Entry) bool { return a.Place == b.Place }

func decode(stored checkpoint.Entry) (Entry, error) {
	entry := Entry{
		ID:     stored.ID,
		At:     stored.At,
		Action: Action(stored.Action),
		Place: apigee.AppRef{
			Owner: apigee.OwnerRef{Kind: sources.OwnerKind(stored.OwnerKind), Name: stored.Owner},
			Name:  stored.App,
		},
		OnKey:     len(stored.Fingerprint) == len(model.Fingerprint{}),
		MaskedKey: stored.MaskedKey,
	}
	copy(entry.Key[:], stored.Fingerprint)
	var detail storedDetail
	if err := json.Unmarshal([]byte(stored.Detail), &detail); err != nil {
		return entry, fmt.Errorf("the checkpoint is damaged at journal entry %d: %w", stored.ID, err)
	}
	entry.Detail = detail.upgraded()
	return entry, nil
}

func (e Entry) encode() (checkpoint.Entry, error) {
	detail, err := json.Marshal(e.Detail)
	stored := checkpoint.Entry{
		At:        e.At,
		Action:    string(e.Action),
		Place:     encodePlace(e.Place),
		MaskedKey: e.MaskedKey,
		Detail:    string(detail),
	}
	if e.OnKey {
		stored.Fingerprint = e.Key[:]
	}
	return stored, err
}

func encodePlace(place apigee.AppRef) checkpoint.Place {
	return checkpoint.Place{OwnerKind: string(place.Owner.Kind), Owner: place.Owner.Name, App: place.Name}
}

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
	"github.com/keyhaul/keyhaul/internal/result"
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
)

// An Entry is on a key; with no key, on an app; with no app name either, on an owner.
// It is written before the call, so the call may or may not have happened.
type Entry struct {
	ID     int64
	At     time.Time
	Action Action
	Place  apigee.AppRef

	OnKey     bool
	Key       model.Fingerprint
	MaskedKey string
	Detail

	// Rank is set in a Snapshot. It counts the entries from 0, by owner and app.
	Rank int
}

// Detail is the part of an entry that depends on its action.
type Detail struct {
	Changes []result.Change `json:"changes,omitempty"`
	// Products are those that a created key is to have, or that are attached under a hold.
	Products []string `json:"products,omitempty"`
	// Attributes names those that an owner or app is created with, and UserName is a developer's.
	Attributes []string `json:"attributes,omitempty"`
	UserName   string   `json:"user_name,omitempty"`
	// Secret is the fingerprint of a created key's secret. It tells that key from a later one of the same value.
	Secret []byte `json:"secret,omitempty"`
	// Revoked holds the fingerprints of the keys that must be revoked before their app's hold is lifted.
	Revoked [][]byte `json:"revoked,omitempty"`
	// Former is a replaced key as it was. See SealFormer.
	Former []byte `json:"former,omitempty"`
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

// History sums up an app's entries. Only a key itself unseals what it was before
// a replacement, so History.Replaced covers the given keys alone.
func (entries Entries) History(hasher model.Hasher, keys []model.WantedKey) model.History {
	if len(entries) == 0 {
		return model.History{}
	}
	history := model.History{
		Touched:  true,
		Created:  map[model.Fingerprint]bool{},
		Holds:    map[model.Fingerprint][]string{},
		Replaced: map[model.Fingerprint]apigee.Key{},
	}
	for _, entry := range entries {
		if entry.OnKey {
			entry.addToKey(&history, hasher, keys)
		} else {
			entry.addToApp(&history)
		}
	}
	return history
}

func (e Entry) addToApp(history *model.History) {
	switch e.Action {
	case Create:
		history.CreatedApp = true
	case Hold:
		history.AppOnHold = true
	case ThrowawayKey:
		history.MadeThrowawayKey = true
	}
}

func (e Entry) addToKey(history *model.History, hasher model.Hasher, keys []model.WantedKey) {
	switch e.Action {
	case Create:
		history.Created[e.Key] = true
	case Hold:
		history.Holds[e.Key] = model.Union(history.Holds[e.Key], e.Products)
	case Replace:
		i := slices.IndexFunc(keys, func(key model.WantedKey) bool { return key.Fingerprint == e.Key })
		if i >= 0 {
			history.Replaced[e.Key] = UnsealFormer(hasher, keys[i].Key, e.Former)
		}
	}
}

// isUnfinished reports whether an app has work under way, or was created and may still hold only its generated key.
func (entries Entries) isUnfinished() bool {
	var createdApp, createdKey bool
	for _, entry := range entries {
		switch {
		case entry.Place.Name == "":
			return false
		case entry.Action == Hold, entry.Action == Replace, entry.Action == ThrowawayKey:
			return true
		case entry.Action == Create && entry.OnKey:
			createdKey = true
		case entry.Action == Create:
			createdApp = true
		}
	}
	return createdApp && !createdKey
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
	if err := json.Unmarshal([]byte(stored.Detail), &entry.Detail); err != nil {
		return entry, fmt.Errorf("the checkpoint is damaged at journal entry %d: %w", stored.ID, err)
	}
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

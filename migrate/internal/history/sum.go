package history

import (
	"slices"

	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// History sums up an app's entries for the planner.
func (entries Entries) History() model.History {
	if len(entries) == 0 {
		return model.History{}
	}
	history := model.History{
		Touched:         true,
		Created:         map[model.Fingerprint]bool{},
		Holds:           map[model.Fingerprint][]string{},
		RevokedProducts: map[model.Fingerprint][]string{},
		FinalHolds:      map[model.Fingerprint]bool{},
		Replaced:        map[model.Fingerprint]model.Former{},
	}
	for _, entry := range entries {
		// A revocation makes a hold final, and only a new hold can be lifted again.
		if entry.Action == Hold {
			delete(history.FinalHolds, entry.Key)
		} else if entry.revokes() {
			history.FinalHolds[entry.Key] = true
		}
		if entry.OnKey {
			entry.addToKey(&history)
		} else {
			entry.addToApp(&history, entries)
		}
	}
	return history
}

func (e Entry) revokes() bool {
	return slices.ContainsFunc(e.Edits, func(edit model.Edit) bool {
		return edit.Field == model.Status && edit.To.Shown == model.StatusRevoked
	})
}

func (e Entry) addToKey(history *model.History) {
	switch e.Action {
	case Create:
		history.Created[e.Key] = true
	case Hold:
		history.Holds[e.Key] = model.Union(history.Holds[e.Key], e.Products)
	case Replace:
		history.Replaced[e.Key] = e.Former
	case Change:
		history.RevokedProducts[e.Key] = model.Union(history.RevokedProducts[e.Key], e.revokedProducts())
	}
}

func (e Entry) addToApp(history *model.History, all Entries) {
	switch e.Action {
	case Create:
		history.CreatedApp = true
		history.GeneratedKey = fingerprintFrom(e.GeneratedKey)
		isKnown := e.GeneratedKey != nil || e.GeneratedKeyIsShortLived || e.GeneratedKeyGone
		history.GeneratedKeyIsUnknown = !isKnown && !e.IsConfirmed()
	case ThrowawayKey:
		history.MadeThrowawayKey = true
	case Hold:
		if history.AppHold == nil {
			history.AppHold = &model.AppHold{
				Covered:     map[model.Fingerprint][]string{},
				KeepRevoked: map[model.Fingerprint]bool{},
				WasRevoked:  map[model.Fingerprint]bool{},
			}
		}
		hold := history.AppHold
		for _, key := range e.coveredKeys(all) {
			fingerprint := fingerprintFrom(key.Fingerprint)
			hold.Covered[fingerprint] = model.Union(hold.Covered[fingerprint], key.Attaching)
			hold.WasRevoked[fingerprint] = hold.WasRevoked[fingerprint] || key.WasRevoked
		}
		for _, key := range e.Revoked {
			hold.KeepRevoked[fingerprintFrom(key)] = true
		}
	}
}

// coveredKeys is for an app's hold. One of version 1 does not name them, so it is
// taken to cover each key that has entries, with every product that the job ever gave it.
func (e Entry) coveredKeys(all Entries) []CoveredKey {
	if len(e.Covered) > 0 {
		return e.Covered
	}
	var covered []CoveredKey
	for _, key := range e.Revoked {
		covered = append(covered, CoveredKey{Fingerprint: key, WasRevoked: true})
	}
	for _, entry := range all {
		if entry.OnKey {
			covered = append(covered, CoveredKey{Fingerprint: entry.Key[:], MaskedKey: entry.MaskedKey, Attaching: entry.AttachedProducts()})
		}
	}
	return covered
}

// IsUnconfirmedDeletion reports whether the entry is that of a replacement's deletion, which may or may not have happened.
func (e Entry) IsUnconfirmedDeletion() bool { return !e.IsConfirmed() && e.isDeletion() }

func (e Entry) isDeletion() bool {
	return slices.ContainsFunc(e.Edits, func(edit model.Edit) bool { return edit.Field == model.Secret || edit.Field == model.Expiry })
}

// DeletesKeyWith reports whether the entry is that of a replacement's deletion, and the key had the product then.
func (e Entry) DeletesKeyWith(product string) bool {
	removesIt := func(edit model.Edit) bool { return edit.Field == model.Product && edit.Name.Shown == product }
	return e.isDeletion() && slices.ContainsFunc(e.Edits, removesIt)
}

// ChangesSinceDeletion returns what the job has done to a key since it last set out to delete it for a replacement.
func (entries Entries) ChangesSinceDeletion(key model.Fingerprint) Entries {
	changes := entries.Where(func(e Entry) bool { return e.Action == Change && e.Key == key })
	for i, entry := range slices.Backward(changes) {
		if entry.isDeletion() {
			return changes[i+1:]
		}
	}
	return nil
}

func (e Entry) revokedProducts() []string {
	var products []string
	for _, edit := range e.Edits {
		if edit.Field == model.Product && edit.To.Shown == string(sources.Revoked) {
			products = append(products, edit.Name.Shown)
		}
	}
	return products
}

// AttachedProducts lists those that the entry says that the job gives its key.
func (e Entry) AttachedProducts() []string {
	products := e.Products
	for _, edit := range e.Edits {
		if edit.Field == model.Product && edit.From.Shown == "" {
			products = model.Union(products, []string{edit.Name.Shown})
		}
	}
	return products
}

// isUnfinished reports whether an app has work under way, or may still hold its generated key.
func (entries Entries) isUnfinished() bool {
	var mayHaveGeneratedKey, createdKey bool
	for i := range entries {
		switch entry := &entries[i]; {
		case entry.Place.Name == "":
			return false
		case entry.Action == Hold, entry.Action == Replace, entry.Action == ThrowawayKey:
			return true
		case entry.Action == Create && entry.OnKey:
			createdKey = true
		case entry.Action == Create:
			mayHaveGeneratedKey = !entry.GeneratedKeyGone
		}
	}
	// A key is created only after the generated one is deleted.
	return mayHaveGeneratedKey && !createdKey
}

// keysUnderWay gives the masked form of each key that is on hold, itself or with its app, or is being replaced.
func (entries Entries) keysUnderWay() map[model.Fingerprint]string {
	keys := map[model.Fingerprint]string{}
	for _, entry := range entries {
		switch {
		case entry.Action != Hold && entry.Action != Replace:
		case entry.OnKey:
			keys[entry.Key] = entry.MaskedKey
		default:
			for _, key := range entry.coveredKeys(entries) {
				keys[fingerprintFrom(key.Fingerprint)] = key.MaskedKey
			}
		}
	}
	return keys
}

func fingerprintFrom(stored []byte) (fingerprint model.Fingerprint) {
	copy(fingerprint[:], stored)
	return fingerprint
}

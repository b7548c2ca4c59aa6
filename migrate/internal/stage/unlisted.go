package stage

import (
	"maps"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/sources"
)

// AddUnlisted gives a row to each of an app's keys that has none there, and to the app if it then
// has none at all. So work that the job left unfinished is planned, shown and counted like any
// other, whatever the source has dropped since. keys gives each key's masked form. It comes before any walk.
func (s *Stage) AddUnlisted(app apigee.AppRef, keys map[model.Fingerprint]string) error {
	appListing, hasRows, err := s.listingOfApp(app)
	if err != nil {
		return err
	}
	if !hasRows && len(keys) == 0 {
		if err := s.addRow(app, nil, "", appListing); err != nil {
			return err
		}
	}

	for _, key := range slices.SortedFunc(maps.Keys(keys), model.Fingerprint.Compare) {
		isListed, err := s.HasKeyIn(app, key)
		if err != nil {
			return err
		}
		if isListed {
			continue
		}
		listing, err := s.listingOfKey(key)
		if err != nil {
			return err
		}
		if err := s.addRow(app, key[:], keys[key], listing); err != nil {
			return err
		}
	}
	return nil
}

func (s *Stage) listingOfApp(app apigee.AppRef) (listing model.Listing, hasRows bool, err error) {
	args := []any{app.Owner.Name, string(app.Owner.Kind), app.Name}
	hasRows, err = s.file.Exists(`SELECT 1 FROM records WHERE owner = ? AND kind = ? AND app = ?`, args...)
	if err != nil || hasRows {
		return model.Listed, hasRows, err
	}
	isLeftOut, err := s.file.Exists(`SELECT 1 FROM left_out WHERE owner = ? AND kind = ? AND app = ?`, args...)
	if isLeftOut || s.mayHideKeys {
		return model.Unsure, false, err
	}
	return model.Gone, false, err
}

// listingOfKey is for a key that has no row in the app in question.
func (s *Stage) listingOfKey(key model.Fingerprint) (model.Listing, error) {
	listing := model.Gone
	if s.mayHideKeys {
		listing = model.Unsure
	}
	var isOff, isMoved bool
	const query = `SELECT off, valid FROM records WHERE fingerprint = ?1 AND listing = 0
		UNION ALL SELECT off, 0 FROM left_out WHERE fingerprint = ?1`
	err := s.file.Lookup(query, []any{key[:]}, []any{&isOff, &isMoved}, func() error {
		switch {
		case isOff, listing == model.SwitchedOff:
			listing = model.SwitchedOff
		case isMoved:
			listing = model.Moved
		default:
			listing = model.Unsure
		}
		return nil
	})
	return listing, err
}

func (s *Stage) addRow(app apigee.AppRef, key []byte, masked string, listing model.Listing) error {
	record := sources.Record{Owner: sources.Owner{Kind: app.Owner.Kind, Name: app.Owner.Name}, App: sources.App{Name: app.Name}}
	s.Size++
	return s.file.Exec(`
		INSERT INTO records (owner, kind, app, fingerprint, valid, listing, masked_key, record) VALUES (?, ?, ?, ?, 0, ?, ?, ?)`,
		app.Owner.Name, string(app.Owner.Kind), app.Name, key, int64(listing), masked, scratch.Seal(s.file, &record, encodeRecord))
}

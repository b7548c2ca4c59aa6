package stage

import (
	"fmt"
	"iter"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
)

// HasKeyIn reports whether a selected row of the app, valid or not, has the key.
func (s *Stage) HasKeyIn(app apigee.AppRef, key model.Fingerprint) (bool, error) {
	const query = `SELECT 1 FROM records INDEXED BY by_key WHERE fingerprint = ? AND listing = 0 AND owner = ? AND kind = ? AND app = ?`
	return s.file.Exists(query, key[:], app.Owner.Name, string(app.Owner.Kind), app.Name)
}

// CountApps counts the owner's apps.
func (s *Stage) CountApps(owner apigee.OwnerRef) (int, error) {
	return s.file.Count(`SELECT count(DISTINCT app) FROM records WHERE owner = ? AND kind = ?`, owner.Name, string(owner.Kind))
}

// Names yields the name of each owner and app, selected or not, perhaps more than once.
func (s *Stage) Names() iter.Seq2[string, error] {
	const query = `SELECT owner FROM records UNION ALL SELECT app FROM records
		UNION ALL SELECT owner FROM left_out UNION ALL SELECT app FROM left_out`
	var name string
	return scratch.Values(s.file, query, []any{&name}, func() (string, error) { return name, nil })
}

// PublishWanted creates two views in the staging file, against which a later stage can join its own tables:
//
//	wanted_by_owner (owner, kind)
//	wanted_by_key (fingerprint)
//
// Each has a row for each valid key or, with unsavedOnly, for each of which the checkpoint says nothing.
func (s *Stage) PublishWanted(unsavedOnly bool) error {
	condition := `valid`
	if unsavedOnly {
		condition = `valid AND done = '' AND found < 0`
	}
	return s.file.Script(fmt.Sprintf(`
		DROP VIEW IF EXISTS wanted_by_owner;
		DROP VIEW IF EXISTS wanted_by_key;
		CREATE VIEW wanted_by_owner AS SELECT owner, kind FROM records INDEXED BY by_place WHERE %[1]s;
		CREATE VIEW wanted_by_key AS SELECT fingerprint FROM records INDEXED BY by_key WHERE %[1]s`, condition))
}

package history

import (
	"fmt"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

const createdKeysSchema = `CREATE TABLE created_keys (id INTEGER PRIMARY KEY, fingerprint BLOB, name TEXT)`

func (s *Scan) addCreatedKeys(entries Entries) error {
	for _, entry := range entries {
		if entry.Action != Create || !entry.OnKey {
			continue
		}
		place := entry.ShownPlace()
		name := fmt.Sprintf("%s (%s / %s)", entry.MaskedKey, place.Owner.Name, place.Name)
		if err := s.file.Exec(`INSERT INTO created_keys VALUES (?, ?, ?)`, entry.ID, entry.Key[:], name); err != nil {
			return err
		}
	}
	return nil
}

// WarnOfDropped names the oldest keys that this job created and that the staged source no longer
// lists. They keep their access, like any key that is not the source's. But to some
// gateways, deleting a key is the only way to revoke it, so the operator must know.
func (s *Scan) WarnOfDropped() ([]sources.Problem, error) {
	if s.file == nil {
		return nil, nil
	}
	const maxNamed = 20
	const query = `SELECT min(id), name FROM created_keys WHERE fingerprint NOT IN (SELECT fingerprint FROM source_keys)
		GROUP BY fingerprint ORDER BY 1 LIMIT ?`
	var names []string
	var id int64
	var name string
	err := s.file.Lookup(query, []any{maxNamed}, []any{&id, &name}, func() error {
		names = append(names, name)
		return nil
	})
	if err != nil || len(names) == 0 {
		return nil, err
	}
	if len(names) == maxNamed {
		names = append(names, "and perhaps more")
	}
	return []sources.Problem{{
		Reason:  reason.LeftSource,
		Message: "This job created keys that the source no longer lists, and it does not revoke them: " + strings.Join(names, ", ") + ".",
	}}, nil
}

// WarnOfDown names what the job took down and has not brought up again, because
// it was stopped, the key failed, or the source no longer has it.
func (j *Journal) WarnOfDown() ([]sources.Problem, error) {
	if j.unfinished.isSurelyEmpty() {
		return nil, nil
	}
	replaced, err := j.warnOfEach(Replace, "was deleted to be replaced, and may be down. Run resume with a source that has it.")
	if err != nil {
		return replaced, err
	}
	onHold, err := j.warnOfEach(Hold, "may still be revoked as a hold. Mend its row if that has a problem and run resume, or run rollback.")
	return append(replaced, onHold...), err
}

func (j *Journal) warnOfEach(action Action, state string) ([]sources.Problem, error) {
	const maxNamed = 100
	var warnings []sources.Problem
	for entry, err := range decodeAll(j.store.JournalOf(string(action))) {
		if err != nil {
			return warnings, err
		}
		subject := "The app"
		if entry.MaskedKey != "" {
			subject = "The key " + entry.MaskedKey + " in the app"
		}
		place := entry.ShownPlace()
		message := fmt.Sprintf("%s %q of %s %s", subject, place.Name, place.Owner.Name, state)
		warnings = append(warnings, sources.Problem{Reason: reason.OnHold, Message: message})
		if len(warnings) == maxNamed {
			break
		}
	}
	return warnings, nil
}

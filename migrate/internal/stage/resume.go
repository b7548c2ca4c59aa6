package stage

import (
	"iter"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
)

// An Identity is how a checkpoint knows a row again: by its key's fingerprint, and a digest of all that it says.
type Identity struct {
	Fingerprint, Digest []byte
}

// Identities yields one for each row, by position.
func (s *Stage) Identities() iter.Seq2[Identity, error] {
	var identity Identity
	dest := []any{&identity.Fingerprint, &identity.Digest}
	return scratch.Values(s.file, `SELECT fingerprint, digest FROM records `+byPosition, dest, func() (Identity, error) {
		return identity, nil
	})
}

// Recall sets WantedKey.Saved on the rows that a checkpoint's items have, unchanged,
// as finished or pending. Any other row is planned afresh.
func (s *Stage) Recall(items iter.Seq2[checkpoint.Item, error]) error {
	for item, err := range items {
		if err != nil {
			return err
		}
		var saved model.Saved
		switch outcome := result.Outcome(item.Outcome); {
		case outcome == result.Pending:
			saved = model.Saved{Found: model.Presence(item.Found)}
		case result.IsSuccess(outcome), outcome == result.Expired:
			saved = model.Saved{Outcome: outcome, Found: model.NotLookedFor}
		default:
			continue
		}
		err := s.file.Exec(`UPDATE records SET done = ?, found = ? WHERE fingerprint = ? AND digest = ?`,
			string(saved.Outcome), int64(saved.Found), item.Fingerprint, item.Digest)
		if err != nil {
			return err
		}
	}
	return nil
}

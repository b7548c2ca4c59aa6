package stage

import (
	"fmt"
	"iter"
	"strings"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/sources"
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

// Recall sets WantedKey.Saved on the rows that a checkpoint's items have, unchanged, as finished
// or pending. Any other row is planned afresh. It returns a warning if the source is not as it was.
func (s *Stage) Recall(items iter.Seq2[checkpoint.Item, error]) ([]sources.Problem, error) {
	var drift drift
	for item, err := range items {
		if err != nil {
			return nil, err
		}
		// Neither a row with no key nor one from AddUnlisted can be known again.
		if item.Fingerprint == nil || item.Digest == nil {
			continue
		}
		if err := s.recall(item, &drift); err != nil {
			return nil, err
		}
	}
	keys, err := s.file.Count(`SELECT count(DISTINCT fingerprint) FROM records INDEXED BY by_key WHERE listing = 0`)
	drift.added = keys - drift.stillSelected
	return drift.warnings(), err
}

func (s *Stage) recall(item checkpoint.Item, drift *drift) error {
	saved := model.Saved{Found: model.NotLookedFor}
	switch outcome := result.Outcome(item.Outcome); {
	case outcome == result.Pending:
		saved.Found = model.Presence(item.Found)
	case result.IsSuccess(outcome), outcome == result.Expired:
		saved.Outcome = outcome
	}
	unchanged, err := s.file.Update(`UPDATE records SET done = ?, found = ? WHERE fingerprint = ? AND digest = ?`,
		string(saved.Outcome), int64(saved.Found), item.Fingerprint, item.Digest)
	if err != nil || item.Repeat {
		return err
	}

	drift.saved++
	if unchanged > 0 {
		drift.stillSelected++
		return nil
	}
	isSelected, err := s.file.Exists(`SELECT 1 FROM records WHERE fingerprint = ? AND listing = 0`, item.Fingerprint)
	if isSelected {
		drift.stillSelected++
		drift.changed++
	} else {
		drift.addGone(item)
	}
	return err
}

// WarnOfNeverMoved names the keys that a checkpoint's items have as unfinished, and that the source no longer has, selected or not.
func (s *Stage) WarnOfNeverMoved(items iter.Seq2[checkpoint.Item, error]) ([]sources.Problem, error) {
	var drift drift
	for item, err := range items {
		if err != nil {
			return nil, err
		}
		isSourceKey := item.Fingerprint != nil && item.Digest != nil
		if !isSourceKey || !isUnfinished(item) {
			continue
		}
		const query = `SELECT 1 FROM records WHERE fingerprint = ?1 AND listing = 0 UNION ALL SELECT 1 FROM left_out WHERE fingerprint = ?1`
		isInSource, err := s.file.Exists(query, item.Fingerprint)
		if err != nil {
			return nil, err
		}
		if !isInSource {
			drift.addGone(item)
		}
	}
	if drift.neverMoved == 0 {
		return nil, nil
	}
	return []sources.Problem{{Reason: reason.SourceChanged, Message: drift.describeNeverMoved()}}, nil
}

func isUnfinished(item checkpoint.Item) bool {
	outcome := result.Outcome(item.Outcome)
	return outcome == result.Pending || outcome == result.Failed
}

// A drift counts how the selected source differs from the one that the checkpoint was made from.
type drift struct {
	saved, stillSelected, changed, added int
	// neverMoved counts the keys that are gone and that the job had not finished, and named names the first few.
	neverMoved int
	named      []string
}

func (d *drift) addGone(item checkpoint.Item) {
	const maxNamed = 20
	if !isUnfinished(item) {
		return
	}
	d.neverMoved++
	if len(d.named) < maxNamed {
		d.named = append(d.named, fmt.Sprintf("%s (%s / %s)", item.MaskedKey, item.Owner, item.App))
	}
}

func (d *drift) warnings() []sources.Problem {
	gone := d.saved - d.stillSelected
	// A job that was stopped before its plan was saved has nothing to compare with.
	if d.saved == 0 || d.added+d.changed+gone == 0 {
		return nil
	}
	message := fmt.Sprintf("The source has changed since the job was planned. Keys new: %d, changed: %d, gone: %d.", d.added, d.changed, gone)
	if d.neverMoved > 0 {
		message += " " + d.describeNeverMoved()
	}
	return []sources.Problem{{Reason: reason.SourceChanged, Message: message}}
}

func (d *drift) describeNeverMoved() string {
	names := strings.Join(d.named, ", ")
	if d.neverMoved > len(d.named) {
		names += fmt.Sprintf(", and %d more", d.neverMoved-len(d.named))
	}
	return fmt.Sprintf("Of the keys that are gone from the source, the job had not finished %d, and now never will: %s. "+
		"If the source was cut short, restore it and run the job again.", d.neverMoved, names)
}

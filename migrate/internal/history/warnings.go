package history

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// droppedKeys collects the first few keys that this job created and that the source
// no longer lists. They keep their access, like any key that is not the source's. But
// to some gateways, deleting a key is the only way to revoke it, so the operator must know.
type droppedKeys struct {
	inSource func(model.Fingerprint) (bool, error)
	// oldest has one entry for each key, in the order in which they were created.
	oldest Entries
}

const maxDroppedNamed = 20

func (d *droppedKeys) consider(entry Entry) error {
	if entry.Action != Create || !entry.OnKey {
		return nil
	}
	if len(d.oldest) == maxDroppedNamed && entry.ID > d.oldest[maxDroppedNamed-1].ID {
		return nil
	}
	listed, err := d.inSource(entry.Key)
	if err != nil || listed {
		return err
	}

	known := slices.IndexFunc(d.oldest, func(e Entry) bool { return e.Key == entry.Key })
	if known < 0 {
		d.oldest = append(d.oldest, entry)
	} else if entry.ID < d.oldest[known].ID {
		d.oldest[known] = entry
	}
	slices.SortFunc(d.oldest, func(a, b Entry) int { return cmp.Compare(a.ID, b.ID) })
	d.oldest = d.oldest[:min(len(d.oldest), maxDroppedNamed)]
	return nil
}

func (d *droppedKeys) warnings() []sources.Problem {
	if len(d.oldest) == 0 {
		return nil
	}
	var names []string
	for _, entry := range d.oldest {
		names = append(names, fmt.Sprintf("%s (%s / %s)", entry.MaskedKey, entry.Place.Owner.Name, entry.Place.Name))
	}
	if len(names) == maxDroppedNamed {
		names = append(names, "and perhaps more")
	}
	return []sources.Problem{{
		Reason:  reason.LeftSource,
		Message: "This job created keys that the source no longer lists, and it does not revoke them: " + strings.Join(names, ", ") + ".",
	}}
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
	for entry, err := range j.store.JournalOf(string(action)) {
		if err != nil {
			return warnings, err
		}
		subject := "The app"
		if entry.MaskedKey != "" {
			subject = "The key " + entry.MaskedKey + " in the app"
		}
		message := fmt.Sprintf("%s %q of %s %s", subject, entry.App, entry.Owner, state)
		warnings = append(warnings, sources.Problem{Reason: reason.OnHold, Message: message})
		if len(warnings) == maxNamed {
			break
		}
	}
	return warnings, nil
}

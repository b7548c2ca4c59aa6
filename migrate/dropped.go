package migrate

import (
	"context"
	"fmt"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
)

// warnOfDropped names the keys that this job created and that the source no
// longer lists. They keep their access, like any key that is not the source's.
// But to some gateways, deleting a key is the only way to revoke it.
func (j *job) warnOfDropped(ctx context.Context) error {
	if j.store == nil {
		return nil
	}
	const mostNamed = 20
	dropped := map[fingerprint]bool{}
	var named []string
	for e, err := range j.store.JournalOf(actionCreate) {
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return err
		}
		n := note{Entry: e}
		if !n.onKey() || dropped[n.key()] {
			continue
		}
		listed, err := j.staging.count(`SELECT EXISTS (SELECT 1 FROM records WHERE fingerprint = ?1) OR EXISTS (SELECT 1 FROM left_out WHERE fingerprint = ?1)`, e.Fingerprint)
		if err != nil {
			return err
		}
		if listed == 0 {
			dropped[n.key()] = true
			if named = append(named, fmt.Sprintf("%s (%s / %s)", e.MaskedKey, e.Owner, e.App)); len(named) == mostNamed {
				named = append(named, "and perhaps more")
				break
			}
		}
	}
	if len(named) > 0 {
		j.warn(reason.LeftSource, "This job created keys that the source no longer lists, and it does not revoke them: "+strings.Join(named, ", ")+".")
	}
	return nil
}

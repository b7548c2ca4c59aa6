package execute

import (
	"cmp"
	"context"
	"crypto/rand"
	"sync"
	"sync/atomic"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// An UpdateBehaviour is what a run has learnt from the update test: whether the org approves a
// revoked key when it updates it. Each form of the test runs once, so that a plan can count its calls.
type UpdateBehaviour struct {
	approves atomic.Bool
	// isRecorded is set once the journal has a yes.
	isRecorded atomic.Bool

	// mu makes the other workers wait for the answer.
	mu                             sync.Mutex
	testedOnKey, testedOnThrowaway bool
}

// UpdateBehaviours has one for each kind of owner, since their keys are updated by different calls.
type UpdateBehaviours struct{ developer, appGroup UpdateBehaviour }

// Of returns the one for this kind of owner.
func (all *UpdateBehaviours) Of(kind sources.OwnerKind) *UpdateBehaviour {
	if kind == sources.AppGroup {
		return &all.appGroup
	}
	return &all.developer
}

// Approves is false until the org has been seen to approve.
func (b *UpdateBehaviour) Approves() bool { return b.approves.Load() }

// Recall takes a yes from the journal.
func (b *UpdateBehaviour) Recall() {
	b.approves.Store(true)
	b.isRecorded.Store(true)
}

// recordUpdateBehaviour keeps a yes for later runs. A no is not kept: should the org change its ways, that would open a key.
func (r *appRun) recordUpdateBehaviour() error {
	if r.updates.Approves() && r.updates.isRecorded.CompareAndSwap(false, true) {
		return r.executor.Journal.RecordUpdateApproves(r.want.Ref.Owner.Kind)
	}
	return nil
}

func (r *appRun) updateTest() write.UpdateTest {
	return write.UpdateTest{Client: r.executor.Client, App: r.want.Ref}
}

// testOnKey uses a revoked key of the job's that has no product yet, and reports whether that is approved now.
func (b *UpdateBehaviour) testOnKey(ctx context.Context, test write.UpdateTest, key apigee.Key) (isApproved bool, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.testedOnKey {
		return false, nil
	}
	approves, err := test.OnKey(ctx, key)
	if approves {
		b.approves.Store(true)
	}
	b.testedOnKey = err == nil
	return approves, err
}

// TestOnThrowawayKey creates a key for the test in the app whose log is given. The
// key has the shape of a generated one, so that after a crash it is found and deleted like one.
// A test that the org refuses has no answer, which is an error: it must not pass for a no.
func (b *UpdateBehaviour) TestOnThrowawayKey(ctx context.Context, test write.UpdateTest, log *history.Log, tries *write.Tries) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.testedOnThrowaway || b.Approves() {
		return nil
	}
	entry, err := log.Record(history.ThrowawayKey, history.NoKey, history.Detail{})
	if err != nil {
		return err
	}

	throwaway := apigee.NewKey{
		Key:      sources.NewSecret(model.ThrowawayPrefix + rand.Text()),
		Secret:   sources.NewSecret(rand.Text()),
		Lifetime: time.Second,
	}
	found := test.OnThrowawayKey(ctx, throwaway, func(id write.ID) func(error) error {
		return func(err error) error { return tries.Retry(ctx, id, err) }
	})
	noAnswer := cmp.Or(found.Err, found.Refusal)
	b.testedOnThrowaway = noAnswer == nil
	if found.Approves {
		b.approves.Store(true)
	}

	if found.DeleteErr != nil {
		return found.DeleteErr
	}
	if err := log.ForgetEntry(entry); err != nil {
		return err
	}
	return noAnswer
}

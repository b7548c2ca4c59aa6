package write

import (
	"context"
	"net/http"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
)

// ThrowawayWrites is what OnThrowawayKey costs: it creates, revokes, updates and deletes a key.
const ThrowawayWrites = 4

// An UpdateTest finds out whether the org approves a revoked key when it updates
// it. Apigee does not document that, so the test is made on a key without
// products, which opens nothing either way.
type UpdateTest struct {
	Client *apigee.Client
	App    apigee.AppRef
}

// OnKey updates a revoked key that has no products, in one write. The key is left approved if the answer is yes.
func (t UpdateTest) OnKey(ctx context.Context, key apigee.Key) (approves bool, err error) {
	after, err := t.update(ctx, key)
	if err != nil {
		return false, err
	}
	if !after.Key.IsZero() {
		return isApproved(&after), nil
	}
	read, err := t.Client.Key(ctx, t.App, key.Key)
	return isApproved(read), err
}

// OnKeyReadBack is OnKey for a caller that reads its writes back, and trusts no reply.
// run calls update until it has a clear reply, and returns the key as it is read afterwards.
func (t UpdateTest) OnKeyReadBack(
	ctx context.Context, key apigee.Key, run func(update func() error) (*apigee.Key, error),
) (approves bool, err error) {
	read, err := run(func() error {
		_, err := t.update(ctx, key)
		return err
	})
	if err != nil {
		return false, err
	}
	return isApproved(read), nil
}

func (t UpdateTest) update(ctx context.Context, key apigee.Key) (apigee.Key, error) {
	// Scopes belong to products, so Apigee would refuse them.
	key.Scopes = nil
	return t.Client.UpdateKey(ctx, t.App, key, nil)
}

func isApproved(key *apigee.Key) bool { return key != nil && !key.Revoked() }

// A ThrowawayResult is what OnThrowawayKey found.
type ThrowawayResult struct {
	Approves bool
	// Refusal is set if the org would not update the revoked key.
	Refusal error
	// Err is why the test did not get as far as a reply to the update.
	Err error
	// DeleteErr is why the key may still be there.
	DeleteErr error
}

// OnThrowawayKey makes the test on a key that it creates for the purpose, and
// deletes again. newRetry gives the Retry for each of its Loops.
func (t UpdateTest) OnThrowawayKey(
	ctx context.Context, throwaway apigee.NewKey, newRetry func(ID) func(error) error,
) ThrowawayResult {
	// Each of these is safe to repeat blindly, since no one else knows the key.
	run := func(name string, call func() error) error {
		return Loop{Write: call, Retry: newRetry(ID{Name: name})}.Run()
	}
	key := apigee.Key{Key: throwaway.Key, Secret: throwaway.Secret}
	var result ThrowawayResult

	result.Err = run("create throwaway key", func() error {
		_, err := t.Client.CreateKey(ctx, t.App, throwaway)
		return doneIf(http.StatusConflict, err)
	})
	if result.Err == nil {
		result.Err = run("update throwaway key", func() (err error) {
			// The key is revoked before each try, since an update with no clear reply may have approved it.
			if err := t.Client.SetKeyRevoked(ctx, t.App, key, true); err != nil {
				return err
			}
			result.Approves, err = t.OnKey(ctx, key)
			if apigee.IsRefusal(err) && apigee.IsItemError(err) {
				result.Refusal = err
				return nil
			}
			return err
		})
	}
	result.DeleteErr = run("delete throwaway key", func() error {
		return doneIf(http.StatusNotFound, t.Client.DeleteKey(ctx, t.App, key))
	})
	return result
}

// doneIf drops an error whose status shows that an earlier try went through.
func doneIf(status int, err error) error {
	if rest.Status(err) == status {
		return nil
	}
	return err
}

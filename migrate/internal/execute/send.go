package execute

import (
	"context"
	"fmt"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
)

// A Reply is what the org answered to a CreateApp or an UpdateKey step. It may be empty.
type Reply struct {
	App apigee.App
	Key apigee.Key
}

// sendWithEdits is Send, once the journal has what a rollback needs to undo the step.
func sendWithEdits(
	ctx context.Context, client *apigee.Client, log *history.Log, redactor model.Redactor, app apigee.AppRef, step plan.Step,
) (reply Reply, err error) {
	if len(step.Edits) == 0 {
		return Send(ctx, client, app, step)
	}
	detail := history.Detail{Edits: redactor.Edits(step.Edits)}
	err = log.RecordAndWrite(history.Change, step.Key.Key, detail, func() (err error) {
		reply, err = Send(ctx, client, app, step)
		return err
	})
	return reply, err
}

// Send makes the write that a step stands for, once. For a step on an owner, app needs no name.
func Send(ctx context.Context, client *apigee.Client, app apigee.AppRef, step plan.Step) (reply Reply, err error) {
	switch step.Verb {
	case plan.CreateOwner:
		err = client.CreateOwner(ctx, app.Owner, step.Owner)
	case plan.DeactivateOwner:
		err = client.SetOwnerInactive(ctx, app.Owner, true)
	case plan.UpdateOwner:
		err = client.UpdateOwner(ctx, app.Owner, step.Owner)
	case plan.DeleteOwner:
		err = client.DeleteOwner(ctx, app.Owner)

	case plan.CreateApp:
		reply.App, err = client.CreateApp(ctx, app, step.App)
	case plan.RevokeApp, plan.HoldApp:
		err = client.SetAppRevoked(ctx, app, true)
	case plan.ReleaseApp:
		err = client.SetAppRevoked(ctx, app, false)
	case plan.UpdateApp:
		err = client.UpdateApp(ctx, app, *step.AppBefore, step.App)
	case plan.DeleteApp:
		err = client.DeleteApp(ctx, app)

	case plan.CreateKey:
		_, err = client.CreateKey(ctx, app, apigee.NewKey{
			Key:        step.Key.Key,
			Secret:     step.Key.Secret,
			Attributes: step.Key.Attributes,
			ExpiresAt:  step.ExpiresAt,
			Lifetime:   step.Lifetime,
		})
	case plan.RevokeKey, plan.HoldKey:
		err = client.SetKeyRevoked(ctx, app, step.Key, true)
	case plan.ApproveKey, plan.ReleaseKey:
		err = client.SetKeyRevoked(ctx, app, step.Key, false)
	case plan.UpdateKey:
		reply.Key, err = client.UpdateKey(ctx, app, step.Key, step.Products)
	case plan.DeleteKey, plan.DeleteGeneratedKey:
		err = client.DeleteKey(ctx, app, step.Key)

	case plan.DetachProduct:
		err = client.DeleteGrant(ctx, app, step.Key, step.Products[0])
	case plan.RevokeProduct:
		err = client.SetGrantRevoked(ctx, app, step.Key, step.Products[0], true)
	case plan.ApproveProduct:
		err = client.SetGrantRevoked(ctx, app, step.Key, step.Products[0], false)

	default:
		err = fmt.Errorf("no call is known for the step %q", step.Verb)
	}
	return reply, err
}

package apigee

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/keyhaul/keyhaul/internal/rest"
)

// ErrNoEffect comes with rest.ErrUnclear, since the action may yet take effect.
var ErrNoEffect = errors.New("the call was accepted, but the status did not change")

// An action is a call that sets a status.
type action struct {
	name string
	// status is what the action leaves.
	status string
}

func approvalAction(revoke bool) action {
	if revoke {
		return action{name: "revoke", status: "revoked"}
	}
	return action{name: "approve", status: "approved"}
}

func activationAction(deactivate bool) action {
	if deactivate {
		return action{name: "inactive", status: "inactive"}
	}
	return action{name: "active", status: "active"}
}

func (a action) request(method string) rest.Request {
	return rest.Request{Method: method, Query: url.Values{"action": {a.name}}}
}

// confirm settles an action under an AppGroup, where an error reply does not prove that nothing
// happened, nor a good one that something did. replied is the status in the reply.
func (a action) confirm(actionErr error, replied string, readStatus func() (string, error)) error {
	if actionErr == nil && replied == a.status {
		return nil
	}
	noReply := actionErr != nil && rest.Status(actionErr) == 0
	if noReply || rest.IsStop(actionErr) {
		return actionErr
	}

	status, err := readStatus()
	switch {
	case err != nil:
		return fmt.Errorf("%w: reading the status back: %w", rest.ErrUnclear, err)
	case status == a.status:
		return nil
	case rest.Status(actionErr) == http.StatusBadRequest:
		// This has been the reply to an action that was applied, and its effect may come late.
		return rest.Doubt(actionErr)
	case actionErr != nil:
		return actionErr
	}
	return fmt.Errorf("%w: %w", rest.ErrUnclear, ErrNoEffect)
}

// SetOwnerInactive deactivates or activates an owner.
func (c *Client) SetOwnerInactive(ctx context.Context, ref OwnerRef, inactive bool) error {
	act := activationAction(inactive)
	var reply Owner
	if !ref.isAppGroup() {
		return c.callOwner(ctx, ref, "update", act.request(http.MethodPost), &reply)
	}

	err := c.callOwner(ctx, ref, "update", act.request(http.MethodPut), &reply)
	return act.confirm(err, reply.Status, func() (string, error) {
		owner, err := c.Owner(ctx, ref)
		if owner == nil {
			return "", err
		}
		return owner.Status, nil
	})
}

// SetAppRevoked revokes or approves an app.
func (c *Client) SetAppRevoked(ctx context.Context, ref AppRef, revoked bool) error {
	act := approvalAction(revoked)
	permission := ref.Owner.appPermission("manage")
	var reply App
	if !ref.Owner.isAppGroup() {
		return c.callApp(ctx, ref, permission, act.request(http.MethodPost), &reply)
	}

	err := c.callApp(ctx, ref, permission, act.request(http.MethodPut), &reply)
	return act.confirm(err, reply.Status, func() (string, error) {
		app, err := c.App(ctx, ref)
		if app == nil {
			return "", err
		}
		return app.Status, nil
	})
}

// SetKeyRevoked revokes or approves a key, which must carry its current attributes and scopes.
func (c *Client) SetKeyRevoked(ctx context.Context, app AppRef, key Key, revoked bool) error {
	act := approvalAction(revoked)
	if app.Owner.isAppGroup() {
		return c.setAppGroupKeyStatus(ctx, app, key, act)
	}
	_, err := c.callKey(ctx, app, key, "manage", act.request(http.MethodPost))
	return err
}

// setAppGroupKeyStatus sends the action in the query and, if that does not work, in the body: the API describes both.
func (c *Client) setAppGroupKeyStatus(ctx context.Context, app AppRef, key Key, act action) error {
	send := func(req rest.Request) error {
		reply, err := c.callKey(ctx, app, key, "manage", req)
		return act.confirm(err, reply.Status, func() (string, error) {
			read, err := c.Key(ctx, app, key.Key)
			if read == nil {
				return "", err
			}
			return read.Status, nil
		})
	}

	var queryErr error
	if !c.keyActionInBody.Load() {
		queryErr = send(act.request(http.MethodPost))
		notUnderstood := isRejected(queryErr) || errors.Is(queryErr, ErrNoEffect)
		if !notUnderstood {
			return queryErr
		}
	}

	// With a body the call is also an update, which may clear the lists that it leaves out.
	update := appGroupKeyUpdate{Action: act.name}
	if len(key.Attributes) > 0 || len(key.Scopes) > 0 {
		update.AppGroupAppKey = listsOf(key)
	}
	err := send(rest.Request{Method: http.MethodPost, Body: fixedBody(update)})
	c.keyActionInBody.Store(err == nil)
	return After(queryErr, err)
}

// SetGrantRevoked revokes or approves a product on a key.
func (c *Client) SetGrantRevoked(ctx context.Context, app AppRef, key Key, product string, revoked bool) error {
	return c.callGrant(ctx, app, key, product, approvalAction(revoked).request(http.MethodPost))
}

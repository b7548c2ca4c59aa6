package apigee

import (
	"context"
	"fmt"
	"net/http"
	"net/url"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// ownerBody holds the fields that may be sent. Apigee refuses any that the kind of owner lacks.
type ownerBody struct {
	Email       string     `json:"email,omitempty"`
	FirstName   string     `json:"firstName,omitempty"`
	LastName    string     `json:"lastName,omitempty"`
	UserName    string     `json:"userName,omitempty"`
	Name        string     `json:"name,omitempty"`
	DisplayName string     `json:"displayName,omitempty"`
	ChannelID   string     `json:"channelId,omitempty"`
	ChannelURI  string     `json:"channelUri,omitempty"`
	Status      string     `json:"status,omitempty"`
	Attributes  Attributes `json:"attributes,omitzero"`
}

func newOwnerBody(ref OwnerRef, o Owner) ownerBody {
	if ref.Kind == sources.AppGroup {
		return ownerBody{
			Name: ref.Name, Email: o.Email, DisplayName: o.DisplayName, ChannelID: o.ChannelID, ChannelURI: o.ChannelURI,
			Status: o.Status, Attributes: o.Attributes,
		}
	}
	return ownerBody{
		Email: ref.Name, FirstName: o.FirstName, LastName: o.LastName, UserName: o.UserName,
		Status: o.Status, Attributes: o.Attributes,
	}
}

// Owner returns nil if there is none.
func (c *Client) Owner(ctx context.Context, ref OwnerRef) (*Owner, error) {
	path, err := c.ownerPath(ctx, ref)
	if err != nil {
		return nil, unlessMissing(err)
	}
	return find[Owner](ctx, c, ref.collection()+".get", rest.Request{Path: path})
}

// CreateOwner creates an active owner.
func (c *Client) CreateOwner(ctx context.Context, ref OwnerRef, owner Owner) error {
	return c.call(ctx, ref.collection()+".create",
		rest.Request{Method: http.MethodPost, Path: rest.Path(ref.collection()), Body: body(newOwnerBody(ref, owner))}, nil)
}

// UpdateOwner replaces all of the owner's details, so owner must come from a read.
func (c *Client) UpdateOwner(ctx context.Context, ref OwnerRef, owner Owner) error {
	return c.onOwner(ctx, ref, "update", rest.Request{Method: http.MethodPut, Body: body(newOwnerBody(ref, owner))}, nil)
}

// DeleteOwner deletes an owner with all its apps.
func (c *Client) DeleteOwner(ctx context.Context, ref OwnerRef) error {
	return c.onOwner(ctx, ref, "delete", rest.Request{Method: http.MethodDelete}, nil)
}

// SetOwnerInactive deactivates or activates an owner.
func (c *Client) SetOwnerInactive(ctx context.Context, ref OwnerRef, inactive bool) error {
	status := "active"
	if inactive {
		status = "inactive"
	}
	var reply Owner
	req := rest.Request{Method: ref.pick(http.MethodPost, http.MethodPut), Query: url.Values{"action": {status}}}
	err := c.onOwner(ctx, ref, "update", req, &reply)
	if ref.Kind != sources.AppGroup {
		return err
	}
	return confirm(err, reply.Status, status, func() (string, error) {
		owner, err := c.Owner(ctx, ref)
		if owner == nil {
			return "", err
		}
		return owner.Status, nil
	})
}

func (c *Client) onOwner(ctx context.Context, ref OwnerRef, verb string, req rest.Request, out any) (err error) {
	if req.Path, err = c.ownerPath(ctx, ref); err != nil {
		return err
	}
	return c.call(ctx, ref.collection()+"."+verb, req, out)
}

// confirm settles a status action under an AppGroup, where an error reply does
// not prove that nothing happened, nor a good one that something did.
func confirm(actionErr error, replied, want string, read func() (string, error)) error {
	if actionErr == nil && replied == want {
		return nil
	}
	if actionErr != nil && (rest.IsStop(actionErr) || rest.Status(actionErr) == 0) {
		return actionErr
	}
	status, err := read()
	switch {
	case err != nil:
		return fmt.Errorf("%w: reading the status back: %w", rest.ErrUnclear, err)
	case status == want:
		return nil
	case actionErr != nil:
		return actionErr
	}
	return fmt.Errorf("%w: %w", rest.ErrUnclear, errNoEffect)
}

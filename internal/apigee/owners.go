package apigee

import (
	"context"
	"net/http"

	"github.com/keyhaul/keyhaul/internal/rest"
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

func newOwnerBody(ref OwnerRef, owner Owner) ownerBody {
	if ref.isAppGroup() {
		return ownerBody{
			Name:        ref.Name,
			Email:       owner.Email,
			DisplayName: owner.DisplayName,
			ChannelID:   owner.ChannelID,
			ChannelURI:  owner.ChannelURI,
			Status:      owner.Status,
			Attributes:  owner.Attributes,
		}
	}
	return ownerBody{
		Email:      ref.Name,
		FirstName:  owner.FirstName,
		LastName:   owner.LastName,
		UserName:   owner.UserName,
		Status:     owner.Status,
		Attributes: owner.Attributes,
	}
}

// Owner returns nil if there is none.
func (c *Client) Owner(ctx context.Context, ref OwnerRef) (*Owner, error) {
	path, err := c.ownerPath(ctx, ref)
	if err != nil {
		return nil, rest.IgnoreMissing(err)
	}
	return find[Owner](ctx, c, ref.collection()+".get", rest.Request{Path: path})
}

// CreateOwner creates an active owner.
func (c *Client) CreateOwner(ctx context.Context, ref OwnerRef, owner Owner) error {
	req := rest.Request{
		Method: http.MethodPost,
		Path:   rest.Path(ref.collection()),
		Body:   fixedBody(newOwnerBody(ref, owner)),
	}
	return c.call(ctx, ref.collection()+".create", req, nil)
}

// UpdateOwner replaces all of the owner's details, so owner must come from a read.
func (c *Client) UpdateOwner(ctx context.Context, ref OwnerRef, owner Owner) error {
	req := rest.Request{Method: http.MethodPut, Body: fixedBody(newOwnerBody(ref, owner))}
	return c.callOwner(ctx, ref, "update", req, nil)
}

// DeleteOwner deletes an owner with all its apps.
func (c *Client) DeleteOwner(ctx context.Context, ref OwnerRef) error {
	return c.callOwner(ctx, ref, "delete", rest.Request{Method: http.MethodDelete}, nil)
}

// callOwner sends req to the owner's path. verb ends the IAM permission that it needs.
func (c *Client) callOwner(ctx context.Context, ref OwnerRef, verb string, req rest.Request, out any) error {
	path, err := c.ownerPath(ctx, ref)
	if err != nil {
		return err
	}
	req.Path = path
	return c.call(ctx, ref.collection()+"."+verb, req, out)
}

package kong

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources/internal/kongdata"
)

var keyLists = []struct {
	path string
	kind kongdata.Kind
}{{"/key-auths", kongdata.KeyAuth}, {"/key-auths-enc", kongdata.KeyAuthEnc}, {"/oauth2", kongdata.OAuth2}}

var otherLists = []struct{ path, noun string }{
	{"/basic-auths", kongdata.BasicAuth}, {"/hmac-auths", kongdata.HMACAuth}, {"/jwts", kongdata.JWT}, {"/mtls-auths", kongdata.MTLSAuth},
}

func (g *gateway) readWorkspace(ctx context.Context, name string) error {
	prefix := ""
	if name != kongdata.DefaultWorkspace {
		prefix = rest.Path(name)
	}
	w := kongdata.NewWorkspace(name)
	err := g.rows(ctx, list{path: prefix + "/consumers"}, func(row input.Value, _ time.Time) error {
		// The keys of one that cannot be read are each reported, as having no consumer.
		var c kongdata.Consumer
		if row.Decode(&c) == nil {
			w.AddConsumer(c)
		}
		return nil
	})
	if rest.Status(err) == http.StatusNotFound {
		return fmt.Errorf("%w; give the address of the Admin API (usually port 8001) without a workspace, and check any --workspace", err)
	}
	if err == nil {
		err = g.readAccess(ctx, prefix, w)
	}
	if err == nil {
		err = g.readCredentials(ctx, prefix, w)
	}
	return err
}

// readAccess reads what decides the routes that a consumer may reach.
func (g *gateway) readAccess(ctx context.Context, prefix string, w *kongdata.Workspace) error {
	err := each(ctx, g, list{path: prefix + "/acls", optional: true}, func(acl kongdata.ACL) error {
		w.AddACL(acl)
		return nil
	})
	if err != nil {
		return err
	}
	var groups []kongdata.Group
	err = each(ctx, g, list{path: prefix + "/consumer_groups", optional: true, formerName: "consumer_groups"}, func(group kongdata.Group) error {
		groups = append(groups, group)
		return nil
	})
	if err != nil {
		return err
	}
	for _, group := range groups {
		w.AddGroup(group)
		members := list{path: prefix + rest.Path("consumer_groups", string(cmp.Or(group.ID, group.Name)), "consumers"), optional: true, formerName: "consumers"}
		err := each(ctx, g, members, func(member kongdata.Ref) error {
			w.AddMember(kongdata.Ref{Name: group.Name, ID: group.ID}, member)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return each(ctx, g, list{path: prefix + "/plugins", without: "a blocked consumer or a denied group goes unnoticed"}, w.AddPlugin)
}

func (g *gateway) readCredentials(ctx context.Context, prefix string, w *kongdata.Workspace) error {
	for _, keys := range keyLists {
		if g.konnect && keys.kind == kongdata.OAuth2 {
			continue // Konnect has no such plugin
		}
		err := g.rows(ctx, list{path: prefix + keys.path, optional: true}, func(row input.Value, at time.Time) error {
			return w.Add(kongdata.Listed(keys.kind, row.Raw, at), g.sink)
		})
		if err != nil {
			return err
		}
	}
	for _, other := range otherLists {
		err := g.rows(ctx, list{path: prefix + other.path, optional: true, without: "those credentials, which cannot move, are not counted"}, func(input.Value, time.Time) error {
			g.skipped[other.noun]++
			return nil
		})
		if err != nil {
			return err
		}
	}
	return w.Finish(ctx, g.sink)
}

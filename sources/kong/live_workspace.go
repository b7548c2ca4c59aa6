package kong

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/rest"
)

var keyLists = []struct {
	path string
	kind credentialKind
}{{"/key-auths", keyAuth}, {"/key-auths-enc", keyAuthEnc}, {"/oauth2", oauth2Client}}

var otherLists = []struct{ path, noun string }{
	{"/basic-auths", basicAuth}, {"/hmac-auths", hmacAuth}, {"/jwts", jwt}, {"/mtls-auths", mtlsAuth},
}

func (g *adminAPI) readWorkspace(ctx context.Context, name string) error {
	prefix := ""
	if name != defaultWorkspace {
		prefix = rest.Path(name)
	}
	w := newWorkspace(name)
	err := g.rows(ctx, list{path: prefix + "/consumers"}, func(row input.Value, _ time.Time) error {
		// The keys of one that cannot be read are each reported, as having no consumer.
		var c consumerRow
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
func (g *adminAPI) readAccess(ctx context.Context, prefix string, w *workspace) error {
	err := each(ctx, g, list{path: prefix + "/acls", optional: true}, func(acl aclRow) error {
		w.AddACL(acl)
		return nil
	})
	if err != nil {
		return err
	}
	var groups []groupRow
	err = each(ctx, g, list{path: prefix + "/consumer_groups", optional: true, formerName: "consumer_groups"}, func(group groupRow) error {
		groups = append(groups, group)
		return nil
	})
	if err != nil {
		return err
	}
	for _, group := range groups {
		w.AddGroup(group)
		members := list{path: prefix + rest.Path("consumer_groups", string(cmp.Or(group.ID, group.Name)), "consumers"), optional: true, formerName: "consumers"}
		err := each(ctx, g, members, func(member reference) error {
			w.AddMember(reference{Name: group.Name, ID: group.ID}, member)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return each(ctx, g, list{path: prefix + "/plugins", without: "a blocked consumer or a denied group goes unnoticed"}, w.AddPlugin)
}

func (g *adminAPI) readCredentials(ctx context.Context, prefix string, w *workspace) error {
	for _, keys := range keyLists {
		if g.konnect && keys.kind == oauth2Client {
			continue // Konnect has no such plugin
		}
		err := g.rows(ctx, list{path: prefix + keys.path, optional: true}, func(row input.Value, at time.Time) error {
			return w.Add(listedCredential(keys.kind, row.Raw, at), g.sink)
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

package kong

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

type source struct{ cfg Config }

// A liveReader is one reading of the Admin API.
type liveReader struct {
	client  *rest.Client
	konnect bool
	sink    sources.Sink
	skipped skippedCounts
}

func (s source) Read(ctx context.Context, sink sources.Sink) error {
	client, konnect, err := newClient(s.cfg)
	if err != nil {
		return fmt.Errorf("kong: %w", err)
	}
	defer client.Close()
	r := &liveReader{client: client, konnect: konnect, sink: sink, skipped: skippedCounts{}}

	names := s.cfg.Workspaces
	if len(names) == 0 {
		names, err = r.listWorkspaces(ctx)
		if err != nil {
			return err
		}
	}
	// A product's name depends on the groups of every workspace, so no key is sent until all are known.
	var workspaces []*workspace
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		w := newWorkspace(name)
		if err := r.readRules(ctx, w); err != nil {
			return err
		}
		workspaces = append(workspaces, w)
	}
	settle(workspaces)
	for _, w := range workspaces {
		if err := r.readKeys(ctx, w); err != nil {
			return err
		}
	}

	r.skipped.report(sink)
	if konnect {
		adapter.WarnSource(sink, reason.NotCarried, "",
			"Konnect never shows the keys of centrally managed consumers or of Dev Portal applications again, "+
				"so any such keys are not read. Their clients need new ones.")
	}
	return nil
}

// listWorkspaces returns at least one name. Only the Enterprise edition and Konnect have more.
func (r *liveReader) listWorkspaces(ctx context.Context) ([]string, error) {
	var names []string
	workspaces := collection{path: "/workspaces", optional: true, licensed: true}
	if r.konnect {
		names = []string{defaultWorkspace} // which Konnect need not list
		workspaces.lossIfHidden = "only the default workspace is read"
		workspaces.mayBeForbidden = true
	}
	err := eachDecoded(ctx, r, workspaces, func(row struct{ Name string }) error {
		if row.Name == "" {
			return errors.New("a workspace has no name")
		}
		names = append(names, row.Name)
		return nil
	})
	switch {
	case rest.Status(err) == http.StatusForbidden:
		return nil, fmt.Errorf("%w; or name the workspaces to read with --workspace", err)
	case err != nil:
		return nil, err
	case len(names) == 0:
		return []string{defaultWorkspace}, nil
	}
	return names, nil
}

// readRules reads all but the credentials, in the order that a [workspace] needs them.
func (r *liveReader) readRules(ctx context.Context, w *workspace) error {
	if err := r.readConsumers(ctx, w); err != nil {
		return err
	}
	if err := r.readACLs(ctx, w); err != nil {
		return err
	}
	if err := r.readGroups(ctx, w); err != nil {
		return err
	}
	if err := r.readPlugins(ctx, w); err != nil {
		return err
	}
	return r.readRoutes(ctx, w)
}

func (r *liveReader) readKeys(ctx context.Context, w *workspace) error {
	w.reportPlugins(r.sink)
	if err := r.readCredentials(ctx, w); err != nil {
		return err
	}
	if err := r.countSkipped(ctx, w); err != nil {
		return err
	}
	return w.flushClients(ctx, r.sink)
}

// pathIn returns the path of one of the workspace's collections.
func pathIn(w *workspace, path string) string {
	if w.name == defaultWorkspace {
		return path
	}
	return rest.Path(w.name) + path
}

func (r *liveReader) readConsumers(ctx context.Context, w *workspace) error {
	err := r.eachRow(ctx, collection{path: pathIn(w, "/consumers")}, func(row input.Value, _ time.Time) error {
		// A consumer that cannot be read is left out. Each of its keys is then reported as having none.
		var decoded consumerRow
		if row.Decode(&decoded) == nil {
			w.addConsumer(&consumer{consumerRow: decoded})
		}
		return nil
	})
	if rest.Status(err) == http.StatusNotFound {
		return fmt.Errorf("%w; give the address of the Admin API (usually port 8001) without a workspace, "+
			"and check any --workspace", err)
	}
	return err
}

func (r *liveReader) readACLs(ctx context.Context, w *workspace) error {
	acls := collection{path: pathIn(w, "/acls"), optional: true}
	return eachDecoded(ctx, r, acls, func(acl aclRow) error {
		w.addACL(acl)
		return nil
	})
}

// readGroups reads the consumer groups, and then the members of each.
func (r *liveReader) readGroups(ctx context.Context, w *workspace) error {
	var groups []groupRow
	allGroups := collection{path: pathIn(w, "/consumer_groups"), optional: true, licensed: true, oldDataField: "consumer_groups"}
	err := eachDecoded(ctx, r, allGroups, func(group groupRow) error {
		groups = append(groups, group)
		return nil
	})
	if err != nil {
		return err
	}

	for _, group := range groups {
		w.addGroup(group)
		idOrName := string(cmp.Or(group.ID, group.Name))
		members := collection{
			path:         pathIn(w, rest.Path("consumer_groups", idOrName, "consumers")),
			optional:     true,
			licensed:     true,
			oldDataField: "consumers",
		}
		err := eachDecoded(ctx, r, members, func(member reference) error {
			w.addMember(group.ref(), member)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *liveReader) readPlugins(ctx context.Context, w *workspace) error {
	plugins := collection{
		path:         pathIn(w, "/plugins"),
		lossIfHidden: "a blocked consumer or a denied group goes unnoticed",
	}
	return eachDecoded(ctx, r, plugins, w.addPlugin)
}

// readRoutes serves only to tell which routes a key loses, so it needs a plugin that checks keys.
func (r *liveReader) readRoutes(ctx context.Context, w *workspace) error {
	if len(w.routing.checks) == 0 {
		return nil
	}
	routes := collection{
		path:           pathIn(w, "/routes"),
		optional:       true,
		lossIfHidden:   "the warnings of routes that a key loses go by the plugins alone",
		mayBeForbidden: true,
	}
	return eachDecoded(ctx, r, routes, func(route routeRow) error {
		w.routing.routes = append(w.routing.routes, route)
		return nil
	})
}

var credentialCollections = []struct {
	path string
	kind credentialKind
}{
	{"/key-auths", kindKeyAuth},
	{"/key-auths-enc", kindKeyAuthEnc},
	{"/oauth2", kindOAuth2},
}

func (r *liveReader) readCredentials(ctx context.Context, w *workspace) error {
	for _, listed := range credentialCollections {
		if r.konnect && listed.kind == kindOAuth2 {
			continue // Konnect has no such plugin
		}
		credentials := collection{path: pathIn(w, listed.path), optional: true, licensed: listed.kind == kindKeyAuthEnc}
		err := r.eachRow(ctx, credentials, func(row input.Value, listedAt time.Time) error {
			cred := decodeCredential(listed.kind, row, "")
			cred.listedAt = &listedAt
			cred.inReply = true
			cred.asStored = true
			return w.addCredential(cred, r.sink)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

var skippedCollections = []struct {
	path string
	kind skippedKind
}{
	{"/basic-auths", skippedBasicAuth},
	{"/hmac-auths", skippedHMACAuth},
	{"/jwts", skippedJWT},
	{"/mtls-auths", skippedMTLSAuth},
}

func (r *liveReader) countSkipped(ctx context.Context, w *workspace) error {
	for _, listed := range skippedCollections {
		credentials := collection{
			path:         pathIn(w, listed.path),
			optional:     true,
			licensed:     listed.kind == skippedMTLSAuth,
			lossIfHidden: "those credentials, which cannot move, are not counted",
		}
		err := r.eachRow(ctx, credentials, func(input.Value, time.Time) error {
			r.skipped[listed.kind]++
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

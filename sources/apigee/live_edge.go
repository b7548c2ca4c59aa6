package apigee

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync/atomic"

	api "github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

const (
	edgeEndpoint = "https://api.enterprise.apigee.com"
	edgeRate     = 50
	// privateCloudCap is where the list of all apps stops in an organization that does not page.
	privateCloudCap = 10_000
)

// An edgeReader is one reading of an organization of Apigee Edge.
type edgeReader struct {
	*collector
	client *rest.Client
	// paged is false for a private cloud, which sends each list whole.
	paged           bool
	appListTimeouts api.Timeouts
}

func readEdge(ctx context.Context, cfg Config, sink sources.Sink) error {
	client, err := newEdgeClient(cfg)
	if err != nil {
		return err
	}
	defer client.Close()

	r := &edgeReader{collector: newCollector(sink), client: client}
	err = r.read(ctx)
	status := rest.Status(err)
	switch {
	case status == http.StatusUnauthorized && cfg.Tokens == nil:
		return fmt.Errorf("%w; with MFA or SSO a password does not work, "+
			"so pass --source-token-command get_token, or put an access token into KEYHAUL_SOURCE_TOKEN", err)
	case rest.IsDenied(err):
		return fmt.Errorf("%w; check the organization's name, "+
			"and that the user may read its developers, companies and apps", err)
	}
	return err
}

func newEdgeClient(cfg Config) (*rest.Client, error) {
	base := api.BaseURL(cmp.Or(cfg.Endpoint, edgeEndpoint))
	if _, err := rest.ParseBase(base, cfg.AllowHTTP); err != nil {
		return nil, fmt.Errorf("endpoint: %w", err)
	}

	config := rest.Config{
		Connection:  cfg.Connection,
		Base:        base + rest.Path("v1", "organizations", cfg.Org),
		DefaultRate: edgeRate,
		Tokens:      cfg.Tokens,
	}
	if cfg.Tokens == nil {
		if cfg.Username == "" || cfg.Password.IsZero() {
			return nil, errors.New("there are no credentials; " +
				"pass --source-token-command, or set KEYHAUL_SOURCE_TOKEN, or KEYHAUL_SOURCE_USER and KEYHAUL_SOURCE_PASSWORD")
		}
		config.UseBasicAuth(cfg.Username, cfg.Password)
	}
	return rest.New(config)
}

func (r *edgeReader) read(ctx context.Context) error {
	if err := r.readProperties(ctx); err != nil {
		return err
	}
	if err := r.listDevelopers(ctx); err != nil {
		return err
	}
	if err := r.listCompanies(ctx); err != nil {
		return err
	}
	if err := r.listMembers(ctx); err != nil {
		return err
	}
	if err := r.listApps(ctx); err != nil {
		return err
	}
	return r.finish(ctx, r.appsOf)
}

// readProperties learns whether the organization pages its lists, and what a key with no product may open.
func (r *edgeReader) readProperties(ctx context.Context) error {
	var org struct {
		Properties struct{ Property attributeList }
	}
	err := r.client.JSON(ctx, rest.Request{}, &org)
	// A 404 may come from a proxy that passes only the lists. If the name is wrong, the first list shows it.
	if err != nil && rest.Status(err) != http.StatusNotFound {
		return err
	}

	isOn := map[input.Text]bool{}
	for _, property := range org.Properties.Property {
		isOn[property.Name] = property.Value == "true"
	}
	r.paged = isOn["features.isCpsEnabled"]
	r.unbounded = !isOn["features.keymanagement.disable.unbounded.permissions"]
	return nil
}

func (r *edgeReader) listDevelopers(ctx context.Context) error {
	developers := edgeList{path: "/developers", wrapper: "developer", sizeParam: "count", pageSize: 1000}
	_, err := r.listOwners(ctx, developers, sources.Developer)
	if len(r.owners) == 0 && rest.Status(err) == http.StatusNotFound {
		return fmt.Errorf("the organization was not found; check its name and --source-endpoint: %w", err)
	}
	return err
}

func (r *edgeReader) listCompanies(ctx context.Context) error {
	companies := edgeList{path: "/companies", wrapper: "company", sizeParam: "count", pageSize: 1000}
	count, err := r.listOwners(ctx, companies, sources.AppGroup)
	if count == 0 && rest.Status(err) == http.StatusNotFound {
		return nil // an organization need not have the feature
	}
	return err
}

func (r *edgeReader) listOwners(ctx context.Context, list edgeList, kind sources.OwnerKind) (int, error) {
	return r.list(ctx, list, func(raw []byte) error {
		ref := r.directory.addJSON(kind, raw)
		r.owners = append(r.owners, ref)
		return nil
	})
}

func (r *edgeReader) listMembers(ctx context.Context) error {
	var companies []string
	for _, owner := range r.owners {
		if owner.kind == sources.AppGroup {
			companies = append(companies, owner.name)
		}
	}

	var withoutList atomic.Int64
	fetchMembers := func(ctx context.Context, company string) ([]memberJSON, error) {
		var reply struct{ Developer []memberJSON }
		err := r.client.JSON(ctx, rest.Request{Path: rest.Path("companies", company, "developers")}, &reply)
		if rest.Status(err) == http.StatusNotFound {
			withoutList.Add(1)
			return nil, nil
		}
		return reply.Developer, err
	}
	addMembers := func(company string, members []memberJSON) error {
		for _, member := range members {
			r.directory.addMember(company, member)
		}
		return nil
	}
	err := fetchInOrder(ctx, companies, fetchMembers, addMembers)

	adapter.WarnCount(r.sink, int(withoutList.Load()), "AppGroup", reason.NotCarried,
		"Edge does not list the members of the company behind %s, so they do not move. Its keys do.")
	return err
}

// edgeViews are the filters for the list of all apps. What the first, plain one leaves out is not documented, so the
// others ask for whatever it may hide.
var edgeViews = []api.View{
	{},
	{App: "revoked"},
	{Key: "revoked"},
	{App: "revoked", Key: "revoked"},
	{Key: "pending"},
	{App: "revoked", Key: "pending"},
}

// listApps reads the org-wide list. It skips a filter once the plain list has shown that it does not hide such apps.
func (r *edgeReader) listApps(ctx context.Context) error {
	var showsRevokedApps, showsRevokedKeys bool
	for _, view := range edgeViews {
		appFilterNeedless := view.App != "" && showsRevokedApps
		keyFilterNeedless := view.Key != "" && showsRevokedKeys
		if appFilterNeedless || keyFilterNeedless {
			continue
		}

		isPlain := view == api.View{}
		count, err := r.list(ctx, allAppsList(view), func(raw []byte) error {
			app := decodeApp(raw)
			if isPlain {
				// Beside an approved key, a revoked one would not show that the list has apps with no other.
				onlyKeyIsRevoked := len(app.Keys) == 1 && app.Keys[0].Status == "revoked"
				showsRevokedKeys = showsRevokedKeys || onlyKeyIsRevoked
				showsRevokedApps = showsRevokedApps || app.Status == "revoked"
			}
			return r.addListedApp(app)
		})
		switch {
		case adapter.NotOffered(err), errors.Is(err, errNotExpanded), errors.Is(err, rest.ErrTooSlow):
			r.appListIncomplete = true
			return nil
		case err != nil:
			return err
		case !r.paged && count >= privateCloudCap:
			r.appListIncomplete = true
			return nil
		}
	}
	return nil
}

func allAppsList(view api.View) edgeList {
	query := url.Values{"includeCred": {"true"}}
	if view.App != "" {
		query.Set("status", view.App)
	}
	if view.Key != "" {
		query.Set("keyStatus", view.Key)
	}
	return edgeList{
		path:      "/apps",
		wrapper:   "app",
		sizeParam: "rows",
		pageSize:  1000,
		query:     query,
		isAllApps: true,
	}
}

func (r *edgeReader) appsOf(ctx context.Context, owner ownerRef) ([]appJSON, error) {
	collection := "developers"
	if owner.kind == sources.AppGroup {
		collection = "companies"
	}
	list := edgeList{
		path:         rest.Path(collection, owner.name, "apps"),
		wrapper:      "app",
		sizeParam:    "count",
		pageSize:     100,
		isOwnersApps: true,
	}

	var apps []appJSON
	_, err := r.list(ctx, list, func(raw []byte) error {
		apps = append(apps, decodeApp(raw))
		return nil
	})
	return apps, err
}

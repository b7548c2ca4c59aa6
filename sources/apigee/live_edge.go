package apigee

import (
	"cmp"
	"context"
	"encoding/base64"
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

// edge is one reading of an organization of Apigee Edge.
type edge struct {
	*collector
	client *rest.Client
	// pages is false for a private cloud.
	pages bool
}

func readEdge(ctx context.Context, cfg Config, sink sources.Sink) error {
	client, err := edgeClient(cfg)
	if err != nil {
		return err
	}
	defer client.Close()
	org := &edge{collector: newCollector(sink), client: client}
	finish := func(ctx context.Context) error { return org.finish(ctx, org.appsOf) }
	for _, step := range []func(context.Context) error{org.readProperties, org.listOwners, org.listMembers, org.listApps, finish} {
		if err = step(ctx); err != nil {
			break
		}
	}
	switch status := rest.Status(err); {
	case status == http.StatusUnauthorized && cfg.Tokens == nil:
		return fmt.Errorf("%w; with MFA or SSO a password does not work, so put an access token into KEYHAUL_SOURCE_TOKEN", err)
	case status == http.StatusForbidden:
		return fmt.Errorf("%w; check the organization's name, and that the user may read its developers, companies and apps", err)
	}
	return err
}

func edgeClient(cfg Config) (*rest.Client, error) {
	base := api.BaseURL(cmp.Or(cfg.Endpoint, edgeEndpoint))
	if _, err := rest.ParseBase(base, cfg.AllowHTTP); err != nil {
		return nil, fmt.Errorf("endpoint: %w", err)
	}
	client := rest.Config{Connection: cfg.Connection, Base: base + rest.Path("v1", "organizations", cfg.Org), DefaultRate: edgeRate, Tokens: cfg.Tokens}
	if cfg.Tokens == nil {
		if cfg.Username == "" || cfg.Password.IsZero() {
			return nil, errors.New("there are no credentials; set KEYHAUL_SOURCE_TOKEN, or KEYHAUL_SOURCE_USER and KEYHAUL_SOURCE_PASSWORD")
		}
		encoded := base64.StdEncoding.EncodeToString([]byte(cfg.Username + ":" + cfg.Password.Reveal()))
		client.Headers = map[string]sources.Secret{"Authorization": sources.NewSecret("Basic " + encoded)}
		client.Hide = []sources.Secret{sources.NewSecret(encoded), cfg.Password}
	}
	return rest.New(client)
}

func (o *edge) readProperties(ctx context.Context) error {
	var org struct {
		Properties struct{ Property attributeList }
	}
	err := o.client.JSON(ctx, rest.Request{}, &org)
	if rest.Status(err) == http.StatusNotFound {
		err = nil // a proxy may pass only the lists, and the first of them shows a wrong name
	}
	isOn := map[input.Text]bool{}
	for _, property := range org.Properties.Property {
		isOn[property.Name] = property.Value == "true"
	}
	o.pages, o.unbounded = isOn["features.isCpsEnabled"], !isOn["features.keymanagement.disable.unbounded.permissions"]
	return err
}

func (o *edge) listOwners(ctx context.Context) error {
	add := func(kind sources.OwnerKind) func([]byte) error {
		return func(raw []byte) error {
			o.owners = append(o.owners, o.AddJSON(kind, raw))
			return nil
		}
	}
	if _, err := o.list(ctx, edgeList{path: "/developers", wrapper: "developer", sizeParam: "count", size: 1000}, add(sources.Developer)); err != nil {
		if len(o.owners) == 0 && rest.Status(err) == http.StatusNotFound {
			return fmt.Errorf("the organization was not found; check its name and --source-endpoint: %w", err)
		}
		return err
	}
	n, err := o.list(ctx, edgeList{path: "/companies", wrapper: "company", sizeParam: "count", size: 1000}, add(sources.AppGroup))
	if n == 0 && rest.Status(err) == http.StatusNotFound {
		return nil // an organization need not have the feature
	}
	return err
}

func (o *edge) listMembers(ctx context.Context) error {
	var companies []string
	for _, owner := range o.owners {
		if owner.Kind == sources.AppGroup {
			companies = append(companies, owner.Name)
		}
	}
	var unlisted atomic.Int64
	err := inOrder(ctx, companies, func(ctx context.Context, company string) ([]companyMember, error) {
		var reply struct{ Developer []companyMember }
		err := o.client.JSON(ctx, rest.Request{Path: rest.Path("companies", company, "developers")}, &reply)
		if rest.Status(err) == http.StatusNotFound {
			unlisted.Add(1)
			return nil, nil
		}
		return reply.Developer, err
	}, func(company string, members []companyMember) error {
		for _, member := range members {
			o.AddMember(company, member)
		}
		return nil
	})
	adapter.WarnCount(o.sink, int(unlisted.Load()), "AppGroup", reason.NotCarried, "Edge does not list the members of the company behind %s, so they do not move. Its keys do.")
	return err
}

// edgeViews follow the plain list of all apps, whose default filters are not documented.
var edgeViews = []api.View{{}, {App: "revoked"}, {Key: "revoked"}, {App: "revoked", Key: "revoked"}, {Key: "pending"}, {App: "revoked", Key: "pending"}}

func (o *edge) listApps(ctx context.Context) error {
	var showsOffApps, showsOffKeys bool
	for _, view := range edgeViews {
		if view.App != "" && showsOffApps || view.Key != "" && showsOffKeys {
			continue
		}
		plain := view == api.View{}
		query := url.Values{"includeCred": {"true"}}
		if view.App != "" {
			query.Set("status", view.App)
		}
		if view.Key != "" {
			query.Set("keyStatus", view.Key)
		}
		n, err := o.list(ctx, edgeList{path: "/apps", wrapper: "app", sizeParam: "rows", size: 1000, query: query, byAppID: true}, func(raw []byte) error {
			app := decodeApp(raw)
			if plain {
				showsOffApps = showsOffApps || app.Status == "revoked"
				// Beside an approved key, a revoked one would not show that the list has apps with no other.
				showsOffKeys = showsOffKeys || len(app.Keys) == 1 && app.Keys[0].Status == "revoked"
			}
			return o.addListed(app)
		})
		if adapter.NotOffered(err) || errors.Is(err, errNotExpanded) || err == nil && !o.pages && n >= privateCloudCap {
			o.incomplete = true
			return nil
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (o *edge) appsOf(ctx context.Context, owner ownerRef) ([]appJSON, error) {
	collection := "developers"
	if owner.Kind == sources.AppGroup {
		collection = "companies"
	}
	var apps []appJSON
	_, err := o.list(ctx, edgeList{path: rest.Path(collection, owner.Name, "apps"), wrapper: "app", sizeParam: "count", size: 100, ofOwner: true}, func(raw []byte) error {
		apps = append(apps, decodeApp(raw))
		return nil
	})
	return apps, err
}

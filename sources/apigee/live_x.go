package apigee

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"

	api "github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// x is one reading of an organization of Apigee X or hybrid.
type x struct {
	*collector
	client *api.Client
}

func readX(ctx context.Context, cfg Config, sink sources.Sink) error {
	client, err := api.New(api.Config{Connection: cfg.Connection, Org: cfg.Org, Endpoint: cfg.Endpoint, Tokens: cfg.Tokens})
	if err != nil {
		return err
	}
	defer client.Close()
	if _, err := client.Org(ctx); err != nil {
		return err
	}
	org := x{newCollector(sink), client}
	for _, kind := range []sources.OwnerKind{sources.Developer, sources.AppGroup} {
		if err := org.listOwners(ctx, kind); err != nil {
			return err
		}
	}
	if err := org.listApps(ctx); errors.Is(err, api.ErrNoAppList) || adapter.NotOffered(err) {
		org.incomplete = true
	} else if err != nil {
		return err
	}
	return org.finish(ctx, org.appsOf)
}

func (o x) listOwners(ctx context.Context, kind sources.OwnerKind) error {
	before := len(o.owners)
	for page, err := range o.client.Owners(ctx, kind, func(api.OwnerRef) bool { return true }) {
		if kind == sources.AppGroup && rest.Status(err) == http.StatusNotFound && len(o.owners) == before {
			o.sink.Warn(sources.Problem{Reason: reason.DoubtfulSource, Message: "The organization has no list of AppGroups, as with older versions of hybrid, so only developers' keys are read."})
			return nil
		}
		if err != nil {
			return err
		}
		for _, owner := range page {
			o.owners = append(o.owners, o.Add(kind, ownerData(owner)))
		}
	}
	return nil
}

func ownerData(o api.Owner) ownerJSON {
	data := ownerJSON{
		Status: input.Text(o.Status), Email: o.Email, DeveloperID: o.DeveloperID,
		FirstName: input.Text(o.FirstName), LastName: input.Text(o.LastName), UserName: input.Text(o.UserName),
		Name: o.Name, DisplayName: o.DisplayName, ChannelID: o.ChannelID, ChannelURI: o.ChannelURI,
	}
	for _, name := range slices.Sorted(maps.Keys(o.Attributes)) {
		data.Attributes = append(data.Attributes, attributeJSON{Name: input.Text(name), Value: input.Text(o.Attributes[name])})
	}
	return data
}

func (o x) listApps(ctx context.Context) error {
	for _, view := range api.Views {
		for page, err := range o.client.RawApps(ctx, view) {
			if err != nil {
				return err
			}
			for _, app := range page {
				if err := o.addListed(decodeApp(app.JSON)); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (o x) appsOf(ctx context.Context, owner ownerRef) ([]appJSON, error) {
	var apps []appJSON
	for page, err := range o.client.RawAppsOf(ctx, api.OwnerRef(owner)) {
		if err != nil {
			return nil, err
		}
		for _, app := range page {
			apps = append(apps, decodeApp(app.JSON))
		}
	}
	return apps, nil
}

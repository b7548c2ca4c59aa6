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

// An xReader is one reading of an organization of Apigee X or hybrid.
type xReader struct {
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

	r := xReader{collector: newCollector(sink), client: client}
	if err := r.listOwners(ctx, sources.Developer); err != nil {
		return err
	}
	if err := r.listOwners(ctx, sources.AppGroup); err != nil {
		return err
	}

	err = r.listApps(ctx)
	switch {
	case errors.Is(err, api.ErrNoAppList), adapter.NotOffered(err):
		r.appListIncomplete = true
	case err != nil:
		return err
	}
	return r.finish(ctx, r.appsOf)
}

func (r xReader) listOwners(ctx context.Context, kind sources.OwnerKind) error {
	everyOwner := func(api.OwnerRef) bool { return true }
	listed := 0
	for page, err := range r.client.Owners(ctx, kind, everyOwner) {
		hasNoSuchList := listed == 0 && rest.Status(err) == http.StatusNotFound
		if hasNoSuchList && kind == sources.AppGroup {
			adapter.WarnSource(r.sink, reason.DoubtfulSource, "",
				"The organization has no list of AppGroups, as with older versions of hybrid, "+
					"so only developers' keys are read.")
			return nil
		}
		if err != nil {
			return err
		}

		for _, owner := range page {
			ref := r.directory.add(kind, toOwnerJSON(owner))
			r.owners = append(r.owners, ref)
		}
		listed += len(page)
	}
	return nil
}

func toOwnerJSON(owner api.Owner) ownerJSON {
	var attributes attributeList
	for _, name := range slices.Sorted(maps.Keys(owner.Attributes)) {
		attributes = append(attributes, attributeJSON{Name: input.Text(name), Value: input.Text(owner.Attributes[name])})
	}
	return ownerJSON{
		Status:      input.Text(owner.Status),
		Attributes:  attributes,
		Email:       owner.Email,
		DeveloperID: owner.DeveloperID,
		FirstName:   input.Text(owner.FirstName),
		LastName:    input.Text(owner.LastName),
		UserName:    input.Text(owner.UserName),
		Name:        owner.Name,
		DisplayName: owner.DisplayName,
		ChannelID:   owner.ChannelID,
		ChannelURI:  owner.ChannelURI,
	}
}

// listApps reads the org-wide list under every filter, since any one of them may hide what is revoked.
func (r xReader) listApps(ctx context.Context) error {
	for _, view := range api.Views {
		for page, err := range r.client.RawApps(ctx, view) {
			if err != nil {
				return err
			}
			for _, app := range page {
				if err := r.addListedApp(decodeApp(app.JSON)); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (r xReader) appsOf(ctx context.Context, owner ownerRef) ([]appJSON, error) {
	var apps []appJSON
	for page, err := range r.client.RawAppsOf(ctx, api.OwnerRef{Kind: owner.kind, Name: owner.name}) {
		if err != nil {
			return nil, err
		}
		for _, app := range page {
			apps = append(apps, decodeApp(app.JSON))
		}
	}
	return apps, nil
}

package apigee

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// A RawApp is an app as the org sent it. A source decodes each one itself, so
// that one malformed key does not cost it the whole page.
type RawApp struct {
	AppID, Name string
	// JSON holds keys and secrets.
	JSON []byte
}

// UnmarshalJSON keeps the entry, and reads only what paging needs.
func (a *RawApp) UnmarshalJSON(data []byte) error {
	var names struct{ AppID, Name string }
	err := json.Unmarshal(data, &names)
	*a = RawApp{names.AppID, names.Name, bytes.Clone(data)}
	return err
}

func (a RawApp) isBare() bool { return a.Name == "" }

type rawAppsReply struct {
	App, AppGroupApps []RawApp
	NextPageToken     string
}

func (r rawAppsReply) entries() ([]RawApp, string) {
	return append(r.App, r.AppGroupApps...), r.NextPageToken
}

// RawAppsOf is AppsOf with the apps undecoded.
func (c *Client) RawAppsOf(ctx context.Context, owner OwnerRef) Pages[RawApp] {
	path, err := c.ownerPath(ctx, owner)
	if err != nil {
		return func(yield func([]RawApp, error) bool) { yield(nil, err) }
	}
	list := listing[rawAppsReply, RawApp]{
		permission: owner.appPermission() + "list", path: path + "/apps", query: url.Values{"pageSize": {pageSize}},
		entries: rawAppsReply.entries, id: func(a RawApp) string { return cmp.Or(a.Name, a.AppID) },
	}
	if owner.Kind == sources.AppGroup {
		return list.byToken(ctx, c)
	}
	list.query, list.isBare = url.Values{"count": {"100"}, "expand": {"true"}}, RawApp.isBare
	list.get = func(ctx context.Context, bare RawApp) (*RawApp, error) {
		path, err := c.AppPath(ctx, AppRef{owner, bare.AppID})
		if err != nil {
			return nil, unlessMissing(err)
		}
		return find[RawApp](ctx, c, "developerapps.get", rest.Request{Path: path})
	}
	return list.byStartKey(ctx, c)
}

// RawApps is Apps with the apps undecoded.
func (c *Client) RawApps(ctx context.Context, view View) Pages[RawApp] {
	query := url.Values{"rows": {pageSize}, "expand": {"true"}, "includeCred": {"true"}, "status": {view.App}, "keyStatus": {view.Key}}
	list := listing[rawAppsReply, RawApp]{
		permission: "apps.list", path: "/apps", query: query,
		entries: rawAppsReply.entries, id: func(a RawApp) string { return a.AppID },
	}
	return func(yield func([]RawApp, error) bool) {
		for page, err := range list.byStartKey(ctx, c) {
			if rest.Status(err) == http.StatusBadRequest || slices.ContainsFunc(page, RawApp.isBare) {
				page, err = nil, ErrNoAppList
			}
			if !yield(page, err) || err != nil {
				return
			}
		}
	}
}

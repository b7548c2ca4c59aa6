package apigee

import (
	"bytes"
	"context"
	"encoding/json"
)

// A RawApp is an app as the org sent it. A source decodes each one itself, so
// that one malformed key does not cost it the whole page.
type RawApp struct {
	AppID, Name string
	// JSON holds keys and secrets.
	JSON []byte
}

// UnmarshalJSON keeps the JSON, and reads only what paging needs.
func (a *RawApp) UnmarshalJSON(data []byte) error {
	var names struct{ AppID, Name string }
	err := json.Unmarshal(data, &names)
	*a = RawApp{AppID: names.AppID, Name: names.Name, JSON: bytes.Clone(data)}
	return err
}

func (a RawApp) identity() (id, name string) { return a.AppID, a.Name }

// RawAppsOf is AppsOf with the apps undecoded.
func (c *Client) RawAppsOf(ctx context.Context, owner OwnerRef) Pages[RawApp] {
	return appsOf[RawApp](ctx, c, owner)
}

// RawApps is Apps with the apps undecoded.
func (c *Client) RawApps(ctx context.Context, view View) Pages[RawApp] {
	return allApps[RawApp](ctx, c, view)
}

package doctor

import (
	"net/http"
	"net/url"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
)

// No key in this file ever has a product.

const (
	listsAllViews = "A job lists under every status, and never takes that list for proof that something is absent."
	readsOneByOne = "A job reads developers and their apps one by one where a list gives only names, which costs more calls."
)

var listProbes = []probe{
	{id: "list-hides-revoked-apps", try: func(t *trial) answer {
		app := t.listedApp().app
		t.revokeApp(app)
		return yesIf(t.list(app, true) == nil)
	}, readings: readings{
		yes: {ok, "The list of all apps hides revoked apps unless asked for them.", listsAllViews, "list-hides-revoked-apps"},
		no:  {ok, "The list of all apps shows revoked apps.", "", ""},
	}},
	{id: "list-hides-apps-without-approved-key", try: func(t *trial) answer {
		app := t.listedApp().app
		for _, key := range app.Keys {
			t.revokeKey(trialKey{key, app})
		}
		return yesIf(t.list(app, true) == nil)
	}, readings: readings{
		yes: {ok, "The list of all apps hides apps with no approved key unless asked for them.", listsAllViews, "list-hides-apps-without-approved-key"},
		no:  {ok, "The list of all apps shows apps whose keys are all revoked.", "", ""},
	}},
	{id: "list-hides-revoked-keys", try: func(t *trial) answer {
		key := t.listedApp()
		t.newKey(key.app, nil) // so that the app itself stays in the list
		t.revokeKey(key)
		return yesIf(t.list(key.app, true).Key(key.value.Key) == nil)
	}, readings: readings{
		yes: {ok, "The list of all apps hides revoked keys unless asked for them.", listsAllViews, "list-hides-revoked-keys"},
		no:  {ok, "The list of all apps shows revoked keys.", "", ""},
	}},
	{id: "expand-includes-credentials", try: func(t *trial) answer {
		key := t.listedApp()
		return yesIf(t.list(key.app, false).Key(key.value.Key) != nil)
	}, readings: readings{
		yes: {ok, "The expanded list of all apps has keys even without includeCred.", "A job always sends includeCred.", "expand-includes-credentials"},
		no:  {ok, "The expanded list of all apps has keys only with includeCred.", "A job always sends includeCred.", ""},
	}},
	{id: "expand-works-with-count", try: expands(false), readings: readings{
		yes:     {ok, "A developer's apps are expanded when a page size is given.", "", ""},
		no:      {ok, "A developer's apps come as bare names when a page size is given.", readsOneByOne, "count-breaks-expand"},
		refused: {ok, "Expanding a developer's apps is refused when a page size is given.", readsOneByOne, "count-breaks-expand"},
	}},
	{id: "expand-works-with-start-key", try: expands(true), readings: readings{
		yes:     {ok, "A developer's apps are expanded on later pages.", "", ""},
		no:      {ok, "A developer's apps come as bare names on later pages.", readsOneByOne, "paged-expand-bare"},
		refused: {ok, "Expanding a developer's apps is refused on later pages.", readsOneByOne, "paged-expand-refused"},
	}},
}

// listedApp makes an app with a key, and waits until the list of all apps shows
// both: only then does a later absence mean that the list hides something.
func (t *trial) listedApp() trialKey {
	key := t.newKey(t.newApp(), nil)
	var listed *apigee.App
	if t.await(func() bool { listed = t.list(key.app, true); return listed.Key(key.value.Key) != nil }) {
		key.app = *listed
	} else if t.err == nil {
		t.err = notPossible("The list of all apps did not show a new app with its key, so it cannot show what it hides. A job reads directly what that list lacks.")
	}
	return key
}

// list looks for an app in the list of all apps, under that list's default statuses.
func (t *trial) list(app apigee.App, includeCred bool) *apigee.App {
	query := url.Values{"expand": {"true"}, "rows": {"2"}, "startKey": {app.AppID}}
	if includeCred {
		query.Set("includeCred", "true")
	}
	var reply struct{ App []apigee.App }
	if t.refuses(func() error {
		if err := t.send(http.MethodGet, "/apps", query, nil, &reply); !rest.IsMissing(err) {
			return err
		}
		return nil
	}) {
		t.err = notPossible("This org does not page its list of all apps with their keys. A job lists each owner's apps instead.")
	}
	if i := slices.IndexFunc(reply.App, func(a apigee.App) bool { return a.AppID == app.AppID }); i >= 0 {
		return &reply.App[i]
	}
	return nil
}

func expands(withStartKey bool) func(*trial) answer {
	return func(t *trial) answer {
		query, app := url.Values{"expand": {"true"}, "count": {"2"}}, t.newApp()
		if withStartKey {
			query.Set("startKey", app.Name)
		}
		var reply struct{ App []apigee.App }
		if t.refuses(func() error { return t.send(http.MethodGet, t.ownerPath()+"/apps", query, nil, &reply) }) {
			return refused
		}
		t.require(len(reply.App) > 0, "a developer's list of apps lacks its apps")
		return yesIf(slices.ContainsFunc(reply.App, func(a apigee.App) bool { return a.Name != "" }))
	}
}

package doctor

import (
	"net/http"
	"net/url"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// No key in this file ever has a product.

const (
	revokedAppWritable = "revoked-app-is-writable"
	sendsBothLists     = "A job sends attributes and scopes whole with every update."
	readsBack          = "A job tries the query, reads the key back, then tries the body. It attaches nothing until the key shows revoked."
	leftShut           = "fail and are left without products; a job never approves anything to get through."
)

var (
	onAppGroup = []sources.OwnerKind{sources.AppGroup}
	revoke     = url.Values{"action": {"revoke"}}
)

var updateProbes = []probe{
	{id: "appgroup-key-action-in-query", on: onAppGroup, try: revokesKey(revoke, nil), readings: readings{
		yes:     {ok, "An AppGroup's key is revoked by an action in the query.", "", ""},
		no:      {ok, "An action in the query is accepted for an AppGroup's key, and does nothing.", readsBack, "group-key-action-query-ignored"},
		refused: {ok, "An action in the query is refused for an AppGroup's key.", readsBack, "group-key-action-query-refused"},
	}},
	{id: "appgroup-key-action-in-body", on: onAppGroup, try: revokesKey(nil, struct {
		Action string `json:"action"`
	}{"revoke"}), readings: readings{
		yes:     {ok, "An AppGroup's key is revoked by an action in the body.", "A job uses it only where the query does not work.", ""},
		no:      {ok, "An action in the body is accepted for an AppGroup's key, and does nothing.", readsBack, "group-key-action-body-ignored"},
		refused: {ok, "An action in the body is refused for an AppGroup's key.", readsBack, ""},
	}},
	{id: "appgroup-action-replies-error", on: onAppGroup, try: func(t *trial) answer {
		app := t.newApp()
		isRefused := t.refuses(func() error { return t.send(http.MethodPut, t.appPath(app), revoke, nil, nil) })
		t.require(t.readApp(app).Revoked(), "an AppGroup's app cannot be revoked")
		return yesIf(isRefused)
	}, readings: readings{
		yes: {ok, "Revoking an AppGroup's app works, yet is answered with an error.", "A job reads the status back, at one more call each time.", "group-action-replies-error"},
		no:  {ok, "Revoking an AppGroup's app works, and is answered as such.", "", ""},
	}},
	{id: "revoked-key-is-writable", on: bothKinds, try: func(t *trial) answer {
		_, updated := t.updateRevokedKey()
		return yesIf(updated)
	}, readings: readings{
		yes: {ok, "A revoked key can be updated.", "Revoked keys arrive with their products.", ""},
		no:  {warning, "A revoked key cannot be updated.", "Revoked keys, and keys with a revoked product, " + leftShut, "revoked-key-refuses-writes"},
	}},
	{id: "update-approves-key", on: bothKinds, try: func(t *trial) answer {
		key, updated := t.updateRevokedKey()
		if !updated {
			t.err = notPossible("Whether an update approves a revoked key: this org does not update one.")
		}
		return yesIf(!t.readKey(key).Revoked())
	}, readings: readings{
		yes: {warning, "An update approves a revoked key.",
			"A job keeps the whole app revoked while it attaches products to such a key, so the app's other keys are briefly down. If the app holds keys that the source lacks, that key is a conflict instead.", "update-approves-key"},
		no: {ok, "An update leaves a revoked key revoked.", "A job revokes a key first and attaches its products last.", ""},
	}},
	{id: revokedAppWritable, on: bothKinds, try: func(t *trial) answer {
		app := t.newApp()
		t.revokeApp(app)
		return yesIf(t.takesKeys(app))
	}, readings: readings{
		yes: {ok, "Keys can be created and updated in a revoked app.", "The keys of revoked apps arrive.", ""},
		no:  {warning, "Keys cannot be created or updated in a revoked app.", "The keys of revoked apps fail; a job never approves an app to get through.", "revoked-app-refuses-writes"},
	}},
	{id: "inactive-owner-is-writable", on: bothKinds, try: func(t *trial) answer {
		app := t.newApp()
		t.do(func() error { return t.client.SetOwnerInactive(t.ctx, t.owner, true) })
		owner := read(t, "owner", func() (*apigee.Owner, error) { return t.client.Owner(t.ctx, t.owner) })
		t.require(owner.Inactive(), "an owner that was deactivated does not show it")
		writable := t.takesKeys(app)
		// Later probes need the owner active, whatever became of this one.
		if err := insist(t.ctx, func() error { return t.client.SetOwnerInactive(t.ctx, t.owner, false) }); err != nil {
			t.err = rest.Stop(err)
		}
		return yesIf(writable)
	}, readings: readings{
		yes: {ok, "Keys can be created and updated under an inactive owner.", "The keys of inactive owners arrive.", ""},
		no:  {warning, "Keys cannot be created or updated under an inactive owner.", "The keys of inactive owners fail; a job never activates an owner to get through.", "inactive-owner-refuses-writes"},
	}},
	{id: "update-clears-attributes", try: func(t *trial) answer {
		key := t.newKey(t.newApp(), func(k *keyBody) { k.Attributes = attributes(1) })
		t.do(func() error { return t.postKey(key, nil, keyBody{Scopes: []string{}}) })
		return yesIf(len(t.readKey(key).Attributes) == 0)
	}, readings: readings{
		yes: {ok, "A key update that names no attributes clears them.", sendsBothLists, "update-clears-attributes"},
		no:  {ok, "A key update that names no attributes keeps them.", sendsBothLists, ""},
	}},
}

func revokesKey(query url.Values, body any) func(*trial) answer {
	return func(t *trial) answer {
		key := t.newKey(t.newApp(), nil)
		isRefused := t.refuses(func() error { return t.postKey(key, query, body) })
		revoked := t.readKey(key).Revoked()
		if isRefused && !revoked {
			return refused
		}
		return yesIf(revoked)
	}
}

func (t *trial) updateRevokedKey() (key trialKey, updated bool) {
	key = t.newKey(t.newApp(), nil)
	t.revokeKey(key)
	key.value.Attributes = attributes(1)
	return key, !t.refuses(func() error { return t.update(key) })
}

func (t *trial) takesKeys(app apigee.App) bool {
	return !t.refuses(func() error {
		key, err := t.createKey(app, nil)
		if err != nil {
			return err
		}
		key.value.Attributes = attributes(1)
		return insist(t.ctx, func() error { return t.update(key) })
	})
}

package doctor

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
)

// No key in this file ever has a product.

const (
	doNotMigrate = "Do not run a job against this org before the cause is found."
)

// basicProbes try what every job depends on.
var basicProbes = []probe{
	{id: "generated-key-is-harmless", on: bothKinds, try: func(t *trial) answer {
		app := t.newApp()
		if len(app.Keys) == 0 {
			t.await(func() bool { app = t.readApp(app); return len(app.Keys) > 0 })
		}
		harmless := len(app.Keys) == 1 && app.Keys[0].IsGenerated(app)
		if harmless {
			t.deleteKey(trialKey{app.Keys[0], app})
		}
		return yesIf(harmless)
	}, readings: readings{
		yes: {ok, "A new app comes with one key, which has no product, expires at once and can be deleted.", "A job deletes it.", ""},
		no:  {failed, "A new app does not come with exactly one key that has no product and expires at once.", "A job could not tell that key from a client's. " + doNotMigrate, ""},
	}},
	{id: "key-arrives", on: bothKinds, try: func(t *trial) answer {
		sent := t.newKey(t.newApp(), func(k *keyBody) { k.Attributes = attributes(1) })
		got := t.readKey(sent)
		lifetime := got.ExpiresAt.Time().Sub(t.client.Now())
		return yesIf((got.Secret.IsZero() || got.Secret.Equal(sent.value.Secret)) && len(got.Products) == 0 && len(got.Attributes) == 1 &&
			(lifetime-keyLifetime).Abs() < keyLifetime/2)
	}, readings: readings{
		yes: {ok, "A new key keeps its value, attributes and lifetime, and has no product.", "", ""},
		no:  {failed, "A new key does not have the secret, attributes or lifetime that it was given, or has a product.", doNotMigrate, ""},
	}},
	{id: "reads-show-secrets", try: func(t *trial) answer {
		return yesIf(!t.readKey(t.newKey(t.newApp(), nil)).Secret.IsZero())
	}, readings: readings{
		yes: {ok, "Reading a key shows its secret.", "verify compares secrets.", ""},
		no: {warning, "Reading a key does not show its secret to these credentials.",
			"A job cannot compare secrets, so verify does not vouch for them. For that, use credentials that see secrets.", "secrets-hidden"},
	}},
}

var creationProbes = []probe{
	{id: "new-app-shows-keys-at-once", try: func(t *trial) answer {
		return yesIf(len(t.readApp(t.newApp()).Keys) > 0)
	}, readings: readings{
		yes: {ok, "A read just after an app's creation shows its key.", "", ""},
		no:  {ok, "A read just after an app's creation shows no keys.", "A job takes the generated key from the reply to the creation.", "credentials-lag"},
	}},
	{id: "app-create-honours-status", try: func(t *trial) answer {
		var body struct {
			Name         string `json:"name"`
			Status       string `json:"status"`
			KeyExpiresIn string `json:"keyExpiresIn"`
		}
		if t.refuses(func() error {
			body.Name, body.Status, body.KeyExpiresIn = appPrefix+randomWord(), "revoked", "1"
			return t.send(http.MethodPost, t.ownerPath()+"/apps", nil, body, nil)
		}) {
			return no
		}
		return yesIf(t.readApp(apigee.App{Name: body.Name}).Revoked())
	}, readings: readings{
		yes: {ok, "An app can be created revoked.", "A job revokes it with a call of its own all the same.", ""},
		no:  {ok, "An app cannot be created revoked.", "A job revokes it with a call of its own, before it has a key.", "app-create-ignores-status"},
	}},
	{id: "key-create-honours-status", on: onAppGroup, try: func(t *trial) answer {
		key, accepted := t.offerKey(func(k *keyBody) { k.Status = "revoked" })
		return yesIf(accepted && t.readKey(key).Revoked())
	}, readings: readings{
		yes: {ok, "An AppGroup's key can be created revoked.", "A job revokes it with a call of its own all the same.", "group-key-create-honours-status"},
		no:  {ok, "An AppGroup's key cannot be created revoked.", "A job revokes it before it attaches products.", ""},
	}},
	{id: "key-create-keeps-scopes", try: func(t *trial) answer {
		key, accepted := t.offerKey(func(k *keyBody) { k.Scopes = []string{marker} })
		if !accepted {
			return refused
		}
		return yesIf(len(t.readKey(key).Scopes) > 0)
	}, readings: readings{
		yes:     {ok, "Scopes sent with a new key are stored unchecked.", scopesLater, "key-create-keeps-scopes"},
		no:      {ok, "Scopes sent with a new key are dropped.", scopesLater, ""},
		refused: {ok, "Scopes sent with a new key are refused.", scopesLater, "key-create-checks-scopes"},
	}},
	lifetimeProbe("zero-lifetime-means-never", "0"),
	lifetimeProbe("negative-lifetime-means-never", "-2"),
	{id: "secret-is-optional", try: accepts(func(k *keyBody) { k.Secret = "" }), readings: readings{
		yes: {ok, "A key without a secret is accepted.", alwaysSecret, ""},
		no:  {ok, "A key without a secret is refused.", alwaysSecret, "secret-required"},
	}},
	{id: "long-keys-accepted", try: accepts(func(k *keyBody) { k.Key += strings.Repeat("x", 256-len(k.Key)) }), readings: readings{
		yes: {ok, "A key of 256 characters is accepted.", "check warns of such keys, and they should move all the same.", ""},
		no:  {warning, "A key of 256 characters is refused.", "Keys that check warns of as longer than 255 characters will fail; issue those clients new ones.", "key-limit-255"},
	}},
	{id: "any-key-characters-accepted", try: accepts(func(k *keyBody) { k.Key += ".=" }), readings: readings{
		yes: {ok, "A key with characters other than letters, digits, _ and - is accepted.", "A job keeps to the documented characters, and reports other keys as invalid.", "any-key-characters"},
		no:  {ok, "A key with characters other than letters, digits, _ and - is refused.", "check reports such keys as invalid.", ""},
	}},
	{id: "display-name-counts-as-attribute", try: func(t *trial) answer {
		all := attributes(18)
		all["DisplayName"], all["Notes"] = marker, marker
		return yesIf(t.refuses(func() error {
			_, err := t.createApp("", all)
			return err
		}))
	}, readings: readings{
		yes: {ok, "An app cannot have DisplayName and Notes besides 18 attributes.", "check counts them too.", ""},
		no:  {ok, "An app can have DisplayName and Notes besides 18 attributes.", "check counts them all the same.", "display-name-not-counted"},
	}},
	{id: "key-attributes-unlimited", try: accepts(func(k *keyBody) { k.Attributes = attributes(19) }), readings: readings{
		yes: {ok, "A key can have 19 attributes.", "check holds keys to the documented 18 all the same.", "key-attributes-unlimited"},
		no:  {ok, "A key cannot have 19 attributes.", "check reports such keys as invalid.", ""},
	}},
	{id: "deleted-key-is-free-at-once", try: func(t *trial) answer {
		key := t.newKey(t.newApp(), nil)
		t.deleteKey(key)
		taken := t.refuses(func() error {
			_, err := t.createKey(key.app, func(k *keyBody) { k.Key = key.value.Key.Reveal() })
			// A try whose reply was lost takes the value too.
			if found, readErr := t.client.Key(t.ctx, t.ref(key.app), key.value.Key); found != nil || readErr != nil {
				return readErr
			}
			return err
		})
		return yesIf(!taken)
	}, readings: readings{
		yes: {ok, "A deleted key can be created again at once.", "With --on-conflict overwrite, a replaced key is down for a few calls.", ""},
		no: {warning, "A deleted key cannot be created again at once.",
			"With --on-conflict overwrite, a key whose secret or expiry changes is down until Apigee frees it. The job waits some minutes for that; resume finishes the rest.", "key-freed-late"},
	}},
	{id: "paths-decoded-twice", try: func(t *trial) answer {
		var app apigee.App
		if t.refuses(func() (err error) {
			app, err = t.createApp("%41", nil)
			return err
		}) {
			return refused
		}
		foundAs := func(name string) (found bool) {
			t.do(func() error {
				err := t.send(http.MethodGet, t.appPath(apigee.App{Name: name}), nil, nil, nil)
				if found = err == nil; rest.IsMissing(err) || rest.Status(err) == http.StatusBadRequest {
					return nil
				}
				return err
			})
			return found
		}
		once := foundAs(app.Name)
		t.require(once || foundAs(strings.ReplaceAll(app.Name, "%", "%25")), "an app with % in its name cannot be read, however that is escaped")
		return yesIf(!once)
	}, readings: readings{
		yes:     {ok, "Paths are percent-decoded twice.", "A job finds this out with the first name that holds %, and escapes such names twice.", "paths-decoded-twice"},
		no:      {ok, "Paths are percent-decoded once.", "", ""},
		refused: {warning, "An app with % in its name is refused.", "The keys of such apps will fail; rename the apps in the source, or with --app-template.", ""},
	}},
}

const (
	scopesLater  = "A job sends scopes only with or after products."
	alwaysSecret = "A job always sends one: a random one where the source has none."
)

func lifetimeProbe(id, seconds string) probe {
	const means = "A job never sends one: it skips and reports keys that have expired."
	subject := "A key with a lifetime of " + seconds
	return probe{id: id, try: func(t *trial) answer {
		key, accepted := t.offerKey(func(k *keyBody) { k.Lifetime = seconds })
		if !accepted {
			return refused
		}
		return yesIf(t.readKey(key).ExpiresAt == 0)
	}, readings: readings{
		yes:     {ok, subject + " never expires.", means, "bad-lifetime-never-expires"},
		no:      {ok, subject + " is accepted, and gets a time of expiry.", means, ""},
		refused: {ok, subject + " is refused.", means, ""},
	}}
}

func accepts(adjust func(*keyBody)) func(*trial) answer {
	return func(t *trial) answer {
		_, accepted := t.offerKey(adjust)
		return yesIf(accepted)
	}
}

func attributes(n int) apigee.Attributes {
	all := apigee.Attributes{}
	for i := range n {
		all[fmt.Sprint("trial", i)] = marker
	}
	return all
}

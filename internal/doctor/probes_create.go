package doctor

import (
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
)

// No key in this file ever has a product.

// creationProbes try what a new app or key may hold.
var creationProbes = []probe{
	newAppShowsKeysAtOnce,
	appCreateHonoursStatus,
	keyCreateHonoursStatus,
	keyCreateKeepsScopes,
	lifetimeMeansNever("zero-lifetime-means-never", "0"),
	lifetimeMeansNever("negative-lifetime-means-never", "-2"),
	secretIsOptional,
	longKeysAccepted,
	anyKeyCharactersAccepted,
	displayNameCountsAsAttribute,
	keyAttributesUnlimited,
	deletedKeyIsFreeAtOnce,
	pathsDecodedTwice,
}

const (
	scopesLater  = "A job sends scopes only with or after products."
	alwaysSecret = "A job always sends one: a random one where the source has none."
)

var newAppShowsKeysAtOnce = probe{
	id: "new-app-shows-keys-at-once",
	try: func(s *sandbox) answer {
		app := s.readApp(s.newApp())
		return yesIf(len(app.Keys) > 0)
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "A read just after an app's creation shows its key.",
		},
		no: {
			outcome: ok,
			message: "A read just after an app's creation shows no keys.",
			advice:  "A job takes the generated key from the reply to the creation.",
			quirk:   "credentials-lag",
		},
	},
}

var appCreateHonoursStatus = probe{
	id: "app-create-honours-status",
	try: func(s *sandbox) answer {
		body := struct {
			Name         string `json:"name"`
			Status       string `json:"status"`
			KeyExpiresIn string `json:"keyExpiresIn"`
		}{Status: "revoked", KeyExpiresIn: "1"}
		wasRefused := s.refuses(func() error {
			body.Name = appPrefix + randomWord()
			return s.post(s.appsPath(), nil, body)
		})
		if wasRefused {
			return no
		}
		return yesIf(s.readApp(apigee.App{Name: body.Name}).Revoked())
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "An app can be created revoked.",
			advice:  "A job revokes it with a call of its own all the same.",
		},
		no: {
			outcome: ok,
			message: "An app cannot be created revoked.",
			advice:  "A job revokes it with a call of its own, before it has a key.",
			quirk:   "app-create-ignores-status",
		},
	},
}

var keyCreateHonoursStatus = probe{
	id: "key-create-honours-status",
	on: onAppGroup,
	try: func(s *sandbox) answer {
		key, accepted := s.offerKey(func(body *keyBody) { body.Status = "revoked" })
		if !accepted {
			return no
		}
		return yesIf(s.readKey(key).Revoked())
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "An AppGroup's key can be created revoked.",
			advice:  "A job revokes it with a call of its own all the same.",
			quirk:   "group-key-create-honours-status",
		},
		no: {
			outcome: ok,
			message: "An AppGroup's key cannot be created revoked.",
			advice:  "A job revokes it before it attaches products.",
		},
	},
}

var keyCreateKeepsScopes = probe{
	id: "key-create-keeps-scopes",
	try: func(s *sandbox) answer {
		key, accepted := s.offerKey(func(body *keyBody) { body.Scopes = []string{marker} })
		if !accepted {
			return refused
		}
		return yesIf(len(s.readKey(key).Scopes) > 0)
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "Scopes sent with a new key are stored unchecked.",
			advice:  scopesLater,
			quirk:   "key-create-keeps-scopes",
		},
		no: {
			outcome: ok,
			message: "Scopes sent with a new key are dropped.",
			advice:  scopesLater,
		},
		refused: {
			outcome: ok,
			message: "Scopes sent with a new key are refused.",
			advice:  scopesLater,
			quirk:   "key-create-checks-scopes",
		},
	},
}

func lifetimeMeansNever(id, seconds string) probe {
	const advice = "A job never sends one: it skips and reports keys that have expired."
	subject := "A key with a lifetime of " + seconds
	return probe{
		id: id,
		try: func(s *sandbox) answer {
			key, accepted := s.offerKey(func(body *keyBody) { body.Lifetime = seconds })
			if !accepted {
				return refused
			}
			return yesIf(s.readKey(key).ExpiresAt == 0)
		},
		readings: readings{
			yes: {
				outcome: ok,
				message: subject + " never expires.",
				advice:  advice,
				quirk:   "bad-lifetime-never-expires",
			},
			no: {
				outcome: ok,
				message: subject + " is accepted, and gets a time of expiry.",
				advice:  advice,
			},
			refused: {
				outcome: ok,
				message: subject + " is refused.",
				advice:  advice,
			},
		},
	}
}

var secretIsOptional = probe{
	id:  "secret-is-optional",
	try: acceptsKey(func(body *keyBody) { body.Secret = "" }),
	readings: readings{
		yes: {
			outcome: ok,
			message: "A key without a secret is accepted.",
			advice:  alwaysSecret,
		},
		no: {
			outcome: ok,
			message: "A key without a secret is refused.",
			advice:  alwaysSecret,
			quirk:   "secret-required",
		},
	},
}

var longKeysAccepted = probe{
	id:  "long-keys-accepted",
	try: acceptsKey(func(body *keyBody) { body.Key += strings.Repeat("x", 256-len(body.Key)) }),
	readings: readings{
		yes: {
			outcome: ok,
			message: "A key of 256 characters is accepted.",
			advice:  "check warns of such keys, and they should move all the same.",
		},
		no: {
			outcome: warning,
			message: "A key of 256 characters is refused.",
			advice:  "Keys that check warns of as longer than 255 characters will fail; issue those clients new ones.",
			quirk:   "key-limit-255",
		},
	},
}

var anyKeyCharactersAccepted = probe{
	id:  "any-key-characters-accepted",
	try: acceptsKey(func(body *keyBody) { body.Key += ".=" }),
	readings: readings{
		yes: {
			outcome: ok,
			message: "A key with characters other than letters, digits, _ and - is accepted.",
			advice:  "A job keeps to the documented characters, and reports other keys as invalid.",
			quirk:   "any-key-characters",
		},
		no: {
			outcome: ok,
			message: "A key with characters other than letters, digits, _ and - is refused.",
			advice:  "check reports such keys as invalid.",
		},
	},
}

var displayNameCountsAsAttribute = probe{
	id: "display-name-counts-as-attribute",
	try: func(s *sandbox) answer {
		attributes := sampleAttributes(18)
		attributes["DisplayName"] = marker
		attributes["Notes"] = marker
		wasRefused := s.refuses(func() error {
			_, err := s.createApp("", attributes)
			return err
		})
		return yesIf(wasRefused)
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "An app cannot have DisplayName and Notes besides 18 attributes.",
			advice:  "check counts them too.",
		},
		no: {
			outcome: ok,
			message: "An app can have DisplayName and Notes besides 18 attributes.",
			advice:  "check counts them all the same.",
			quirk:   "display-name-not-counted",
		},
	},
}

var keyAttributesUnlimited = probe{
	id:  "key-attributes-unlimited",
	try: acceptsKey(func(body *keyBody) { body.Attributes = sampleAttributes(19) }),
	readings: readings{
		yes: {
			outcome: ok,
			message: "A key can have 19 attributes.",
			advice:  "check holds keys to the documented 18 all the same.",
			quirk:   "key-attributes-unlimited",
		},
		no: {
			outcome: ok,
			message: "A key cannot have 19 attributes.",
			advice:  "check reports such keys as invalid.",
		},
	},
}

var deletedKeyIsFreeAtOnce = probe{
	id: "deleted-key-is-free-at-once",
	try: func(s *sandbox) answer {
		key := s.newKey(s.newApp(), nil)
		s.deleteKey(key)
		taken := s.refuses(func() error {
			_, createErr := s.createKey(key.app, func(body *keyBody) { body.Key = key.value.Key.Reveal() })
			// An earlier try whose reply was lost takes the value too, so the read decides.
			found, err := s.client.Key(s.ctx, s.ref(key.app), key.value.Key)
			if err != nil {
				return err
			}
			if found != nil {
				return nil
			}
			return createErr
		})
		return yesIf(!taken)
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "A deleted key can be created again at once.",
			advice:  "With --on-conflict overwrite, a replaced key is down for a few calls.",
		},
		no: {
			outcome: warning,
			message: "A deleted key cannot be created again at once.",
			advice: "With --on-conflict overwrite, a key whose secret or expiry changes is down until Apigee frees " +
				"it. The job waits some minutes for that; resume finishes the rest.",
			quirk: "key-freed-late",
		},
	},
}

var pathsDecodedTwice = probe{
	id: "paths-decoded-twice",
	try: func(s *sandbox) answer {
		var app apigee.App
		wasRefused := s.refuses(func() (err error) {
			app, err = s.createApp("%41", nil)
			return err
		})
		if wasRefused {
			return refused
		}
		if s.findsApp(app.Name) {
			return no
		}
		escapedTwice := strings.ReplaceAll(app.Name, "%", "%25")
		s.require(s.findsApp(escapedTwice), "an app with % in its name cannot be read, however that is escaped")
		return yes
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "Paths are percent-decoded twice.",
			advice:  "A job finds this out with the first name that holds %, and escapes such names twice.",
			quirk:   "paths-decoded-twice",
		},
		no: {
			outcome: ok,
			message: "Paths are percent-decoded once.",
		},
		refused: {
			outcome: warning,
			message: "An app with % in its name is refused.",
			advice:  "The keys of such apps will fail; rename the apps in the source, or with --app-template.",
		},
	},
}

// findsApp reports whether name, escaped once, leads to an app.
func (s *sandbox) findsApp(name string) (found bool) {
	s.do(func() error {
		err := s.get(s.appPath(name), nil, nil)
		found = err == nil
		if rest.IsMalformed(err) {
			return nil
		}
		return rest.IgnoreMissing(err)
	})
	return found
}

// acceptsKey answers whether the org takes a key that is adjusted so.
func acceptsKey(adjust func(*keyBody)) func(*sandbox) answer {
	return func(s *sandbox) answer {
		_, accepted := s.offerKey(adjust)
		return yesIf(accepted)
	}
}

package doctor

// No key in this file ever has a product.

// basicProbes try what every job depends on.
var basicProbes = []probe{
	generatedKeyIsHarmless,
	keyArrives,
	readsShowSecrets,
}

const doNotMigrate = "Do not run a job against this org before the cause is found."

var generatedKeyIsHarmless = probe{
	id: "generated-key-is-harmless",
	on: bothKinds,
	try: func(s *sandbox) answer {
		app := s.newApp()
		if len(app.Keys) == 0 {
			s.await(maxReadLag, func() bool {
				app = s.readApp(app)
				return len(app.Keys) > 0
			})
		}
		if len(app.Keys) != 1 || !app.Keys[0].IsGenerated(app) {
			return no
		}
		s.deleteKey(throwawayKey{value: app.Keys[0], app: app})
		return yes
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "A new app comes with one key, which has no product, expires at once and can be deleted.",
			advice:  "A job deletes it.",
		},
		no: {
			outcome: failed,
			message: "A new app does not come with exactly one key that has no product and expires at once.",
			advice:  "A job could not tell that key from a client's. " + doNotMigrate,
		},
	},
}

var keyArrives = probe{
	id: "key-arrives",
	on: bothKinds,
	try: func(s *sandbox) answer {
		sent := s.newKey(s.newApp(), withOneAttribute)
		got := s.readKey(sent)
		lifetime := got.ExpiresAt.Time().Sub(s.client.Now())

		keptSecret := got.Secret.IsZero() || got.Secret.Equal(sent.value.Secret)
		keptAttributes := len(got.Attributes) == 1
		keptLifetime := (lifetime - keyLifetime).Abs() < keyLifetime/2
		intact := keptSecret && keptAttributes && keptLifetime
		return yesIf(intact && len(got.Products) == 0)
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "A new key keeps its value, attributes and lifetime, and has no product.",
		},
		no: {
			outcome: failed,
			message: "A new key does not have the secret, attributes or lifetime that it was given, or has a product.",
			advice:  doNotMigrate,
		},
	},
}

var readsShowSecrets = probe{
	id: "reads-show-secrets",
	try: func(s *sandbox) answer {
		key := s.newKey(s.newApp(), nil)
		return yesIf(!s.readKey(key).Secret.IsZero())
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "Reading a key shows its secret.",
			advice:  "verify compares secrets.",
		},
		no: {
			outcome: warning,
			message: "Reading a key does not show its secret to these credentials.",
			advice: "A job cannot compare secrets, so verify does not vouch for them. For that, " +
				"use credentials that see secrets.",
			quirk: "secrets-hidden",
		},
	},
}

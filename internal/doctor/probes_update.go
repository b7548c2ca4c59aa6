package doctor

import (
	"net/http"
	"net/url"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/rest"
)

// No key in this file ever has a product.

// updateProbes try how a status is set, and what an update does besides what it says.
var updateProbes = []probe{
	actionsApplyAtOnce,
	appGroupKeyActionInQuery,
	appGroupKeyActionInBody,
	appGroupActionRepliesError,
	revokedKeyIsWritable,
	updateApprovesKey,
	revokedAppIsWritable,
	inactiveOwnerIsWritable,
	updateClearsAttributes,
}

const (
	revokedAppIsWritableID = "revoked-app-is-writable"
	actionsApplyAtOnceID   = "actions-apply-at-once"
)

const (
	sendsBothLists = "A job sends attributes and scopes whole with every update."
	readsBack      = "A job tries the query, reads the key back, then tries the body. " +
		"It attaches nothing until the key shows revoked."
	readsRevocationsBack = "A job reads a revocation back before it relies on it."
	leftShut             = "fail and are left without products; a job never approves anything to get through."
)

var revokeQuery = url.Values{"action": {"revoke"}}

type actionBody struct {
	Action string `json:"action"`
}

// actionSamples is how many actions must show at once, since an org may be late with only some.
const actionSamples = 8

var actionsApplyAtOnce = probe{
	id: actionsApplyAtOnceID,
	try: func(s *sandbox) answer {
		key := s.newKey(s.newApp(), nil)
		for i := range actionSamples {
			revoke := i%2 == 0
			s.do(func() error { return s.client.SetKeyRevoked(s.ctx, s.ref(key.app), key.value, revoke) })
			if s.readKey(key).Revoked() != revoke {
				return no
			}
		}
		return yes
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "A key's new status shows as soon as the call is answered.",
			advice:  readsRevocationsBack,
		},
		no: {
			outcome: warning,
			message: "A key's new status did not show when the call was answered: it comes late, or not always.",
			advice:  readsRevocationsBack + " Here that takes longer, and a key whose status never shows fails.",
			quirk:   "actions-late",
		},
	},
}

// takesEffect reports whether an action, in a form that the org may ignore, shows in a read.
// It waits and sends it again only in an org that has been late with one.
func (s *sandbox) takesEffect(send func(), shows func() bool) bool {
	if s.report.answerTo(actionsApplyAtOnceID) == yes {
		send()
		return shows()
	}
	for range maxActions {
		send()
		if s.await(actionLag, shows) {
			return true
		}
	}
	return false
}

var appGroupKeyActionInQuery = probe{
	id:  "appgroup-key-action-in-query",
	on:  onAppGroup,
	try: revokesKey(revokeQuery, nil),
	readings: readings{
		yes: {
			outcome: ok,
			message: "An AppGroup's key is revoked by an action in the query.",
		},
		no: {
			outcome: ok,
			message: "An action in the query is accepted for an AppGroup's key, and does nothing.",
			advice:  readsBack,
			quirk:   "group-key-action-query-ignored",
		},
		refused: {
			outcome: ok,
			message: "An action in the query is refused for an AppGroup's key.",
			advice:  readsBack,
			quirk:   "group-key-action-query-refused",
		},
	},
}

var appGroupKeyActionInBody = probe{
	id:  "appgroup-key-action-in-body",
	on:  onAppGroup,
	try: revokesKey(nil, actionBody{Action: "revoke"}),
	readings: readings{
		yes: {
			outcome: ok,
			message: "An AppGroup's key is revoked by an action in the body.",
			advice:  "A job uses it only where the query does not work.",
		},
		no: {
			outcome: ok,
			message: "An action in the body is accepted for an AppGroup's key, and does nothing.",
			advice:  readsBack,
			quirk:   "group-key-action-body-ignored",
		},
		refused: {
			outcome: ok,
			message: "An action in the body is refused for an AppGroup's key.",
			advice:  readsBack,
		},
	},
}

// revokesKey answers whether a call to a key with this query and body revokes it.
func revokesKey(query url.Values, body any) func(*sandbox) answer {
	return func(s *sandbox) answer {
		key := s.newKey(s.newApp(), nil)
		var wasRefused bool
		revoked := s.takesEffect(
			func() { wasRefused = s.refuses(func() error { return s.postKey(key, query, body) }) },
			func() bool { return s.readKey(key).Revoked() })
		if wasRefused && !revoked {
			return refused
		}
		return yesIf(revoked)
	}
}

var appGroupActionRepliesError = probe{
	id: "appgroup-action-replies-error",
	on: onAppGroup,
	try: func(s *sandbox) answer {
		app := s.newApp()
		revoke := rest.Request{Method: http.MethodPut, Path: s.appPath(app.Name), Query: revokeQuery}
		var wasRefused bool
		revoked := s.takesEffect(
			func() { wasRefused = s.refuses(func() error { return s.client.JSON(s.ctx, revoke, nil) }) },
			func() bool { return s.readApp(app).Revoked() })
		s.require(revoked, "an AppGroup's app cannot be revoked")
		return yesIf(wasRefused)
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "Revoking an AppGroup's app works, yet is answered with an error.",
			advice:  "A job reads the status back, at one more call each time.",
			quirk:   "group-action-replies-error",
		},
		no: {
			outcome: ok,
			message: "Revoking an AppGroup's app works, and is answered as such.",
		},
	},
}

var revokedKeyIsWritable = probe{
	id: "revoked-key-is-writable",
	on: bothKinds,
	try: func(s *sandbox) answer {
		key := s.newRevokedKey()
		wasRefused := s.refuses(func() error { return s.updateKey(key) })
		return yesIf(!wasRefused)
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "A revoked key can be updated.",
			advice:  "Revoked keys arrive with their products.",
		},
		no: {
			outcome: warning,
			message: "A revoked key cannot be updated.",
			advice:  "Revoked keys, and keys with a revoked product, " + leftShut,
			quirk:   "revoked-key-refuses-writes",
		},
	},
}

var updateApprovesKey = probe{
	id: "update-approves-key",
	on: bothKinds,
	try: func(s *sandbox) answer {
		key := s.newRevokedKey()
		test := write.UpdateTest{Client: s.client, App: s.ref(key.app)}
		approves, err := test.OnKeyReadBack(s.ctx, key.value, func(update func() error) (*apigee.Key, error) {
			if s.refuses(update) {
				s.skip("Whether an update approves a revoked key: this org does not update one.")
			}
			read := s.readKey(key)
			return &read, s.err
		})
		s.err = err
		return yesIf(approves)
	},
	readings: readings{
		yes: {
			outcome: warning,
			message: "An update approves a revoked key.",
			advice: "A job keeps the whole app revoked while it attaches products to such a key, " +
				"so the app's other keys are briefly down. If the app holds keys that the source lacks, " +
				"that key is a conflict instead.",
			quirk: "update-approves-key",
		},
		no: {
			outcome: ok,
			message: "An update leaves a revoked key revoked.",
			advice:  "A job revokes a key first and attaches its products last.",
		},
	},
}

// newRevokedKey gives the value an attribute that the org's key lacks, so that an update has something to change.
func (s *sandbox) newRevokedKey() throwawayKey {
	key := s.newKey(s.newApp(), nil)
	s.revokeKey(key)
	key.value.Attributes = sampleAttributes(1)
	return key
}

var revokedAppIsWritable = probe{
	id: revokedAppIsWritableID,
	on: bothKinds,
	try: func(s *sandbox) answer {
		app := s.newApp()
		s.revokeApp(app)
		return yesIf(s.takesKeys(app))
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "Keys can be created and updated in a revoked app.",
			advice:  "The keys of revoked apps arrive.",
		},
		no: {
			outcome: warning,
			message: "Keys cannot be created or updated in a revoked app.",
			advice:  "The keys of revoked apps fail; a job never approves an app to get through.",
			quirk:   "revoked-app-refuses-writes",
		},
	},
}

var inactiveOwnerIsWritable = probe{
	id: "inactive-owner-is-writable",
	on: bothKinds,
	try: func(s *sandbox) answer {
		app := s.newApp()
		s.setOwnerInactive(true)
		writable := s.takesKeys(app)

		// Later probes need the owner active, whatever became of this one.
		afresh := *s
		afresh.err = nil
		afresh.setOwnerInactive(false)
		if afresh.err != nil {
			s.err = rest.Stop(afresh.err)
		}
		return yesIf(writable)
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "Keys can be created and updated under an inactive owner.",
			advice:  "The keys of inactive owners arrive.",
		},
		no: {
			outcome: warning,
			message: "Keys cannot be created or updated under an inactive owner.",
			advice:  "The keys of inactive owners fail; a job never activates an owner to get through.",
			quirk:   "inactive-owner-refuses-writes",
		},
	},
}

// takesKeys reports whether a key can be created and updated in the app.
func (s *sandbox) takesKeys(app apigee.App) bool {
	wasRefused := s.refuses(func() error {
		key, err := s.createKey(app, nil)
		if err != nil {
			return err
		}
		key.value.Attributes = sampleAttributes(1)
		return retry(s.ctx, s.client, func() error { return s.updateKey(key) })
	})
	return !wasRefused
}

var updateClearsAttributes = probe{
	id: "update-clears-attributes",
	try: func(s *sandbox) answer {
		key := s.newKey(s.newApp(), withOneAttribute)
		s.do(func() error { return s.postKey(key, nil, keyBody{Scopes: []string{}}) })
		return yesIf(len(s.readKey(key).Attributes) == 0)
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "A key update that names no attributes clears them.",
			advice:  sendsBothLists,
			quirk:   "update-clears-attributes",
		},
		no: {
			outcome: ok,
			message: "A key update that names no attributes keeps them.",
			advice:  sendsBothLists,
		},
	},
}

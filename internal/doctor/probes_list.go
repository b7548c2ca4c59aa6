package doctor

import (
	"errors"
	"net/url"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
)

// No key in this file ever has a product.

// listProbes try what the lists of apps leave out.
var listProbes = []probe{
	listHidesRevokedApps,
	listHidesAppsWithoutApprovedKey,
	listHidesRevokedKeys,
	expandIncludesCredentials,
	expandWorksWithCount,
	expandWorksWithStartKey,
}

const (
	listsAllViews = "A job lists under every status, and never takes that list for proof that something is absent."
	readsOneByOne = "A job reads developers and their apps one by one where a list gives only names, " +
		"which costs more calls."
)

const (
	withIncludeCred    = true
	withoutIncludeCred = false
)

var listHidesRevokedApps = probe{
	id: "list-hides-revoked-apps",
	try: func(s *sandbox) answer {
		app := s.newListedKey().app
		s.revokeApp(app)
		return yesIf(s.findInList(app, withIncludeCred) == nil)
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "The list of all apps hides revoked apps unless asked for them.",
			advice:  listsAllViews,
			quirk:   "list-hides-revoked-apps",
		},
		no: {
			outcome: ok,
			message: "The list of all apps shows revoked apps.",
		},
	},
}

var listHidesAppsWithoutApprovedKey = probe{
	id: "list-hides-apps-without-approved-key",
	try: func(s *sandbox) answer {
		app := s.newListedKey().app
		for _, key := range app.Keys {
			s.revokeKey(throwawayKey{value: key, app: app})
		}
		return yesIf(s.findInList(app, withIncludeCred) == nil)
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "The list of all apps hides apps with no approved key unless asked for them.",
			advice:  listsAllViews,
			quirk:   "list-hides-apps-without-approved-key",
		},
		no: {
			outcome: ok,
			message: "The list of all apps shows apps whose keys are all revoked.",
		},
	},
}

var listHidesRevokedKeys = probe{
	id: "list-hides-revoked-keys",
	try: func(s *sandbox) answer {
		key := s.newListedKey()
		s.newKey(key.app, nil) // so that the app itself stays in the list
		s.revokeKey(key)
		listed := s.findInList(key.app, withIncludeCred)
		return yesIf(listed.Key(key.value.Key) == nil)
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "The list of all apps hides revoked keys unless asked for them.",
			advice:  listsAllViews,
			quirk:   "list-hides-revoked-keys",
		},
		no: {
			outcome: ok,
			message: "The list of all apps shows revoked keys.",
		},
	},
}

var expandIncludesCredentials = probe{
	id: "expand-includes-credentials",
	try: func(s *sandbox) answer {
		key := s.newListedKey()
		listed := s.findInList(key.app, withoutIncludeCred)
		return yesIf(listed.Key(key.value.Key) != nil)
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "The expanded list of all apps has keys even without includeCred.",
			advice:  "A job always sends includeCred.",
			quirk:   "expand-includes-credentials",
		},
		no: {
			outcome: ok,
			message: "The expanded list of all apps has keys only with includeCred.",
			advice:  "A job always sends includeCred.",
		},
	},
}

var expandWorksWithCount = probe{
	id: "expand-works-with-count",
	try: func(s *sandbox) answer {
		s.newApp()
		return s.expandsApps(url.Values{"expand": {"true"}, "count": {"2"}})
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "A developer's apps are expanded when a page size is given.",
		},
		no: {
			outcome: ok,
			message: "A developer's apps come as bare names when a page size is given.",
			advice:  readsOneByOne,
			quirk:   "count-breaks-expand",
		},
		refused: {
			outcome: ok,
			message: "Expanding a developer's apps is refused when a page size is given.",
			advice:  readsOneByOne,
			quirk:   "count-breaks-expand",
		},
	},
}

var expandWorksWithStartKey = probe{
	id: "expand-works-with-start-key",
	try: func(s *sandbox) answer {
		app := s.newApp()
		return s.expandsApps(url.Values{"expand": {"true"}, "count": {"2"}, "startKey": {app.Name}})
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "A developer's apps are expanded on later pages.",
		},
		no: {
			outcome: ok,
			message: "A developer's apps come as bare names on later pages.",
			advice:  readsOneByOne,
			quirk:   "paged-expand-bare",
		},
		refused: {
			outcome: ok,
			message: "Expanding a developer's apps is refused on later pages.",
			advice:  readsOneByOne,
			quirk:   "paged-expand-refused",
		},
	},
}

// newListedKey makes an app with a key, and waits until the list of all apps shows
// both: only then does a later absence mean that the list hides something.
func (s *sandbox) newListedKey() throwawayKey {
	key := s.newKey(s.newApp(), nil)
	var listed *apigee.App
	shown := s.await(maxReadLag, func() bool {
		listed = s.findInList(key.app, withIncludeCred)
		return listed.Key(key.value.Key) != nil
	})
	if !shown {
		s.skip("The list of all apps did not show a new app with its key, so it cannot show what it hides. " +
			"A job reads directly what that list lacks.")
		return key
	}
	key.app = *listed
	return key
}

// findInList looks for an app in the list of all apps, under that list's default statuses.
func (s *sandbox) findInList(app apigee.App, includeCred bool) *apigee.App {
	query := url.Values{"expand": {"true"}, "rows": {"2"}, "startKey": {app.AppID}}
	if includeCred {
		query.Set("includeCred", "true")
	}
	var reply struct{ App []apigee.App }
	var tooSlow bool
	wasRefused := s.refuses(func() error {
		err := s.client.JSON(s.ctx, rest.Request{Path: "/apps", Query: query, Optional: true}, &reply)
		tooSlow = errors.Is(err, rest.ErrTooSlow)
		if tooSlow {
			return nil
		}
		return rest.IgnoreMissing(err)
	})
	if tooSlow {
		s.skip("This org's list of all apps times out. A job lists each owner's apps instead.")
	}
	if wasRefused {
		s.skip("This org does not page its list of all apps with their keys. A job lists each owner's apps instead.")
	}

	for _, listed := range reply.App {
		if listed.AppID == app.AppID {
			return &listed
		}
	}
	return nil
}

// expandsApps answers whether the owner's list of apps gives more than bare names under this query.
func (s *sandbox) expandsApps(query url.Values) answer {
	var reply struct{ App []apigee.App }
	wasRefused := s.refuses(func() error { return s.get(s.appsPath(), query, &reply) })
	if wasRefused {
		return refused
	}
	s.require(len(reply.App) > 0, "a developer's list of apps lacks its apps")
	return yesIf(slices.ContainsFunc(reply.App, func(app apigee.App) bool { return app.Name != "" }))
}

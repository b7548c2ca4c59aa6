package sim

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Quirks chooses a reading wherever Apigee's behaviour is not known for sure.
// Switches describes each field. The zero value is the reading that surprises a client least.
type Quirks struct {
	ListHidesRevokedApps            bool
	ListHidesAppsWithoutApprovedKey bool
	ListHidesRevokedKeys            bool
	ExpandIncludesCredentials       bool
	NoDeveloperEmail                bool
	PagedExpandRefused              bool
	PagedExpandBare                 bool
	CountBreaksExpand               bool
	StartKeyMustExist               bool
	ShortPages                      int

	AppCreateIgnoresStatus      bool
	KeyCreateKeepsScopes        bool
	KeyCreateChecksScopes       bool
	GroupKeyCreateHonoursStatus bool
	BadLifetimeNeverExpires     bool
	SecretRequired              bool

	RevokedKeyRefusesWrites    bool
	RevokedAppRefusesWrites    bool
	InactiveOwnerRefusesWrites bool
	UpdateClearsAttributes     bool
	UpdateClearsScopes         bool
	UpdateApprovesKey          bool
	ReaddResetsProduct         bool
	LockedOnOverlap            bool

	GroupKeyActionBodyIgnored  bool
	GroupKeyActionQueryIgnored bool
	GroupKeyActionQueryRefused bool
	GroupActionRepliesError    bool
	MistypedActionUpdates      bool
	InactiveGroupKeepsKeys     bool

	KeyLimit255            bool
	AnyKeyCharacters       bool
	DisplayNameNotCounted  bool
	KeyAttributesUnlimited bool
	PlannedLimits          bool
	FixedWindowQuota       bool

	CredentialsLagReads int
	CredentialsLag      time.Duration
	KeyFreedLate        time.Duration

	PathsDecodedTwice bool
	AllCreates201     bool
	Duplicate400      bool
	UnknownProduct404 bool
	NoErrorDetails    bool
	EmptyValuesKept   bool
	SecretsHidden     bool
}

// Switch names one field of Quirks.
type Switch struct {
	Name        string
	Default     string // what the bare name sets a count or a duration to; empty for on/off switches
	Description string
	field       any // *bool, *int or *time.Duration
}

// Switches lists every quirk.
func Switches() []Switch { return new(Quirks).switches() }

func (q *Quirks) switches() []Switch {
	return []Switch{
		{"list-hides-revoked-apps", "", "the org-wide app list defaults to status=approved", &q.ListHidesRevokedApps},
		{"list-hides-apps-without-approved-key", "", "the org-wide app list defaults to keyStatus=approved, so an app with no key is in no list", &q.ListHidesAppsWithoutApprovedKey},
		{"list-hides-revoked-keys", "", "the org-wide app list shows only the keys that match keyStatus, approved by default", &q.ListHidesRevokedKeys},
		{"expand-includes-credentials", "", "the expanded org-wide app list carries keys without includeCred", &q.ExpandIncludesCredentials},
		{"no-developer-email", "", "org-wide apps lack developerEmail", &q.NoDeveloperEmail},
		{"paged-expand-refused", "", "expand with startKey gives 400 for developers and a developer's apps", &q.PagedExpandRefused},
		{"paged-expand-bare", "", "expand with startKey gives unexpanded items in those lists", &q.PagedExpandBare},
		{"count-breaks-expand", "", "count alone breaks expand there too: 400, or unexpanded items with paged-expand-bare", &q.CountBreaksExpand},
		{"start-key-must-exist", "", "a startKey that names nothing gives 404", &q.StartKeyMustExist},
		{"short-pages", "7", "no page holds more than this many items (at least 2)", &q.ShortPages},

		{"app-create-ignores-status", "", "a new app is approved whatever the body says", &q.AppCreateIgnoresStatus},
		{"key-create-keeps-scopes", "", "scopes sent with a new key are stored unchecked, not dropped", &q.KeyCreateKeepsScopes},
		{"key-create-checks-scopes", "", "scopes sent with a new key give 400, as it has no products yet", &q.KeyCreateChecksScopes},
		{"group-key-create-honours-status", "", "an AppGroup key can be created revoked", &q.GroupKeyCreateHonoursStatus},
		{"bad-lifetime-never-expires", "", "a lifetime of 0 or below -1 means never, not 400", &q.BadLifetimeNeverExpires},
		{"secret-required", "", "a key without a secret gives 400, not a generated secret", &q.SecretRequired},

		{"revoked-key-refuses-writes", "", "a revoked key can only be approved, revoked or deleted", &q.RevokedKeyRefusesWrites},
		{"revoked-app-refuses-writes", "", "in a revoked app, only revoking, deleting and approving the app work", &q.RevokedAppRefusesWrites},
		{"inactive-owner-refuses-writes", "", "under an inactive owner, only revoking and deleting work, and creating a developer's app", &q.InactiveOwnerRefusesWrites},
		{"update-clears-attributes", "", "a key update without attributes clears them", &q.UpdateClearsAttributes},
		{"update-clears-scopes", "", "a key update without scopes clears them", &q.UpdateClearsScopes},
		{"update-approves-key", "", "a key update approves a revoked key", &q.UpdateApprovesKey},
		{"readd-resets-product", "", "adding a product that a key has resets its status", &q.ReaddResetsProduct},
		{"locked-on-overlap", "", "a write during another write to the same app gives 400, resource is locked", &q.LockedOnOverlap},

		{"group-key-action-body-ignored", "", "an AppGroup key's action works in the query only", &q.GroupKeyActionBodyIgnored},
		{"group-key-action-query-ignored", "", "an AppGroup key's action works in the body only; in the query it gives 200 and does nothing", &q.GroupKeyActionQueryIgnored},
		{"group-key-action-query-refused", "", "an AppGroup key's action works in the body only; in the query it gives 400", &q.GroupKeyActionQueryRefused},
		{"group-action-replies-error", "", "an action on an AppGroup or its app is applied, yet answered 400", &q.GroupActionRepliesError},
		{"mistyped-action-updates", "", "an action on an app or key with another content type is not refused but taken for an update", &q.MistypedActionUpdates},
		{"inactive-group-keeps-keys", "", "the keys of an inactive AppGroup still work", &q.InactiveGroupKeepsKeys},

		{"key-limit-255", "", "keys and secrets may have 255 characters, not 2,048", &q.KeyLimit255},
		{"any-key-characters", "", "keys and secrets may hold any character", &q.AnyKeyCharacters},
		{"display-name-not-counted", "", "DisplayName and Notes do not count towards the 18 attributes", &q.DisplayNameNotCounted},
		{"key-attributes-unlimited", "", "keys may have more than 18 attributes", &q.KeyAttributesUnlimited},
		{"planned-limits", "", "at most 10 keys an app, 50 products a key, 100 apps a developer and 30,000 an AppGroup", &q.PlannedLimits},
		{"fixed-window-quota", "", "the quota is counted by the minute: it can be spent at once, then nothing passes until the next", &q.FixedWindowQuota},

		{"credentials-lag-reads", "2", "this many first direct reads of a new app show no keys", &q.CredentialsLagReads},
		{"credentials-lag", "2s", "for this long, reads and lists show a new app without keys", &q.CredentialsLag},
		{"key-freed-late", "2s", "for this long, creating a deleted key again gives 409", &q.KeyFreedLate},

		{"paths-decoded-twice", "", "path segments are percent-decoded twice, which breaks names that hold %", &q.PathsDecodedTwice},
		{"all-creates-201", "", "creating a key, an AppGroup or its app answers 201, not 200", &q.AllCreates201},
		{"duplicate-400", "", "an owner or app that exists gives 400, not 409", &q.Duplicate400},
		{"unknown-product-404", "", "attaching an unknown product gives 404, not 400", &q.UnknownProduct404},
		{"no-error-details", "", "errors lack details, and so the dotted code", &q.NoErrorDetails},
		{"empty-values-kept", "", "an attribute's empty value is sent, not left out", &q.EmptyValuesKept},
		{"secrets-hidden", "", "reads leave out consumerSecret, as they might for a read-only role", &q.SecretsHidden},
	}
}

// Set turns on one quirk, given as NAME or NAME=VALUE.
func (q *Quirks) Set(spec string) error {
	name, value, hasValue := strings.Cut(spec, "=")
	for _, s := range q.switches() {
		if s.Name != name {
			continue
		}
		if !hasValue {
			value = s.Default
		}
		return s.set(value)
	}
	return fmt.Errorf("there is no quirk named %q", name)
}

func (s Switch) set(value string) error {
	switch field := s.field.(type) {
	case *bool:
		if value != "" {
			return fmt.Errorf("quirk %s takes no value", s.Name)
		}
		*field = true
	case *int:
		n, err := strconv.Atoi(value)
		if err != nil || n < 0 {
			return fmt.Errorf("quirk %s takes a count, such as %s, not %q", s.Name, s.Default, value)
		}
		*field = n
	case *time.Duration:
		d, err := time.ParseDuration(value)
		if err != nil || d < 0 {
			return fmt.Errorf("quirk %s takes a duration, such as %s, not %q", s.Name, s.Default, value)
		}
		*field = d
	}
	return nil
}

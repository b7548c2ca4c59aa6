package sim

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Switch names one field of Quirks.
type Switch struct {
	Name        string
	Default     string // what the bare name sets a count or a duration to; empty for on/off switches
	Description string
	field       any // *bool, *int or *time.Duration
}

func onOff(name string, field *bool, description string) Switch {
	return Switch{Name: name, Description: description, field: field}
}

func withValue[T int | time.Duration](name, defaultValue string, field *T, description string) Switch {
	return Switch{Name: name, Default: defaultValue, Description: description, field: field}
}

// Switches lists every quirk.
func Switches() []Switch { return new(Quirks).switches() }

func (q *Quirks) switches() []Switch {
	return []Switch{
		onOff("list-hides-revoked-apps", &q.ListHidesRevokedApps,
			"the org-wide app list defaults to status=approved"),
		onOff("list-hides-apps-without-approved-key", &q.ListHidesAppsWithoutApprovedKey,
			"the org-wide app list defaults to keyStatus=approved, so an app with no key is in no list"),
		onOff("list-hides-revoked-keys", &q.ListHidesRevokedKeys,
			"the org-wide app list shows only the keys that match keyStatus, approved by default"),
		onOff("expand-includes-credentials", &q.ExpandIncludesCredentials,
			"the expanded org-wide app list carries keys without includeCred"),
		onOff("no-developer-email", &q.NoDeveloperEmail,
			"org-wide apps lack developerEmail"),
		onOff("paged-expand-refused", &q.PagedExpandRefused,
			"expand with startKey gives 400 for developers and a developer's apps"),
		onOff("paged-expand-bare", &q.PagedExpandBare,
			"expand with startKey gives unexpanded items in those lists"),
		onOff("count-breaks-expand", &q.CountBreaksExpand,
			"count alone breaks expand there too: 400, or unexpanded items with paged-expand-bare"),
		onOff("start-key-must-exist", &q.StartKeyMustExist,
			"a startKey that names nothing gives 404"),
		withValue("short-pages", "7", &q.ShortPages,
			"no page holds more than this many items (at least 2)"),
		withValue("app-list-times-out", "100", &q.AppListTimesOut,
			"the org-wide app list gives 504 when asked for more than this many apps a page"),

		onOff("app-create-ignores-status", &q.AppCreateIgnoresStatus,
			"a new app is approved whatever the body says"),
		onOff("key-create-keeps-scopes", &q.KeyCreateKeepsScopes,
			"scopes sent with a new key are stored unchecked, not dropped"),
		onOff("key-create-checks-scopes", &q.KeyCreateChecksScopes,
			"scopes sent with a new key give 400, as it has no products yet"),
		onOff("group-key-create-honours-status", &q.GroupKeyCreateHonoursStatus,
			"an AppGroup key can be created revoked"),
		onOff("bad-lifetime-never-expires", &q.BadLifetimeNeverExpires,
			"a lifetime of 0 or below -1 means never, not 400"),
		onOff("secret-required", &q.SecretRequired,
			"a key without a secret gives 400, not a generated secret"),

		onOff("revoked-key-refuses-writes", &q.RevokedKeyRefusesWrites,
			"a revoked key can only be approved, revoked or deleted"),
		onOff("revoked-app-refuses-writes", &q.RevokedAppRefusesWrites,
			"in a revoked app, only revoking, deleting and approving the app work"),
		onOff("inactive-owner-refuses-writes", &q.InactiveOwnerRefusesWrites,
			"under an inactive owner, only revoking and deleting work, and creating a developer's app"),
		onOff("update-clears-attributes", &q.UpdateClearsAttributes,
			"a key update without attributes clears them"),
		onOff("update-clears-scopes", &q.UpdateClearsScopes,
			"a key update without scopes clears them"),
		onOff("update-approves-key", &q.UpdateApprovesKey,
			"a key update approves a revoked key"),
		onOff("readd-resets-product", &q.ReaddResetsProduct,
			"adding a product that a key has resets its status"),
		onOff("locked-on-overlap", &q.LockedOnOverlap,
			"a write during another write to the same app gives 400, resource is locked"),
		onOff("group-key-scopes-appended", &q.GroupKeyScopesAppended,
			"an update adds to an AppGroup key's scopes, as hybrid does before 1.14.3 and in 1.15.0"),

		onOff("group-key-action-body-ignored", &q.GroupKeyActionBodyIgnored,
			"an AppGroup key's action works in the query only"),
		onOff("group-key-action-query-ignored", &q.GroupKeyActionQueryIgnored,
			"an AppGroup key's action works in the body only; in the query it gives 200 and does nothing"),
		onOff("group-key-action-query-refused", &q.GroupKeyActionQueryRefused,
			"an AppGroup key's action works in the body only; in the query it gives 400"),
		onOff("group-action-replies-error", &q.GroupActionRepliesError,
			"an action on an AppGroup or its app is applied, yet answered 400"),
		onOff("mistyped-action-updates", &q.MistypedActionUpdates,
			"an action on an app or key with another content type is not refused but taken for an update"),
		onOff("inactive-group-keeps-keys", &q.InactiveGroupKeepsKeys,
			"the keys of an inactive AppGroup still work"),

		onOff("key-limit-255", &q.KeyLimit255,
			"keys and secrets may have 255 characters, not 2,048"),
		onOff("any-key-characters", &q.AnyKeyCharacters,
			"keys and secrets may hold any character"),
		onOff("display-name-not-counted", &q.DisplayNameNotCounted,
			"DisplayName and Notes do not count towards the 18 attributes"),
		onOff("key-attributes-unlimited", &q.KeyAttributesUnlimited,
			"keys may have more than 18 attributes"),
		onOff("planned-limits", &q.PlannedLimits,
			"at most 10 keys an app, 50 products a key, 100 apps a developer and 30,000 an AppGroup"),
		onOff("fixed-window-quota", &q.FixedWindowQuota,
			"the quota is counted by the minute: it can be spent at once, then nothing passes until the next"),

		withValue("credentials-lag-reads", "2", &q.CredentialsLagReads,
			"this many first direct reads of a new app show no keys"),
		withValue("credentials-lag", "2s", &q.CredentialsLag,
			"for this long, reads and lists show a new app without keys"),
		withValue("key-freed-late", "2s", &q.KeyFreedLate,
			"for this long, creating a deleted key again gives 409"),
		withValue("actions-late", "300ms", &q.ActionsLate,
			"an action on a key, product, app or owner is acknowledged, and takes effect this much later"),
		withValue("actions-dropped", "20", &q.ActionsDropped,
			"this percentage of such actions is acknowledged, and never takes effect"),
		withValue("runtime-outage", "1s", &q.RuntimeOutage,
			"for this long from the first write, all but the org's own GET gives 400 FAILED_PRECONDITION"),

		onOff("paths-decoded-twice", &q.PathsDecodedTwice,
			"path segments are percent-decoded twice, which breaks names that hold %"),
		onOff("all-creates-201", &q.AllCreates201,
			"creating a key, an AppGroup or its app answers 201, not 200"),
		onOff("duplicate-400", &q.Duplicate400,
			"an owner or app that exists gives 400, not 409"),
		onOff("unknown-product-404", &q.UnknownProduct404,
			"attaching an unknown product gives 404, not 400"),
		onOff("no-error-details", &q.NoErrorDetails,
			"errors lack details, and so the dotted code"),
		onOff("empty-values-kept", &q.EmptyValuesKept,
			"an attribute's empty value is sent, not left out"),
		onOff("secrets-hidden", &q.SecretsHidden,
			"reads leave out consumerSecret, as they might for a read-only role"),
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

// Package reason lists the stable codes that reports give for a key's outcome
// and for warnings. Scripts depend on them: add codes, never rename one.
// A code goes into Describe, and its cause and what to do about it come out.
package reason

// Why a record is invalid, found without the org.
const (
	MalformedRecord = "malformed_record"
	MissingKey      = "missing_key"
	NotAKey         = "not_a_key"
	MangledKey      = "mangled_key"
	InvalidKey      = "invalid_key"
	InvalidSecret   = "invalid_secret"
	InvalidStatus   = "invalid_status"
	InvalidExpiry   = "invalid_expiry"
	InvalidValue    = "invalid_value"
	MissingOwner    = "missing_owner"
	InvalidOwner    = "invalid_owner"
	TemplateFailed  = "template_failed"
	TooLarge        = "too_large"
	DuplicateKey    = "duplicate_key"
	RowsDisagree    = "rows_disagree"
	NameCollision   = "name_collision"
)

// Why a record is invalid for this org.
const (
	UnknownProduct    = "unknown_product"
	UnknownScope      = "unknown_scope"
	PendingImpossible = "pending_impossible"
)

// Why a key is in conflict with the org.
const (
	RevokedInOrg   = "revoked_in_org"
	SecretDiffers  = "secret_differs"
	ExpiryDiffers  = "expiry_differs"
	KeyElsewhere   = "key_elsewhere"
	OffInOrg       = "off_in_org"
	HoldsOtherKeys = "holds_other_keys"
)

// Why a key failed.
const (
	Refused     = "refused"
	Unconfirmed = "unconfirmed"
)

// Outcomes that need no mending of the source.
const (
	Valid      = "valid"
	NotInOrg   = "not_in_org"
	Differs    = "differs"
	Equal      = "equal"
	Expired    = "expired"
	NotReached = "not_reached"
)

// What a rollback does with a key, app or owner.
const (
	CreatedByJob   = "created_by_job"
	ChangedByJob   = "changed_by_job"
	InUse          = "in_use"
	RevocationKept = "revocation_kept"
	NotUndone      = "not_undone"
)

// Warnings.
const (
	ExtraAccess      = "extra_access"
	BrieflyDown      = "briefly_down"
	NoProducts       = "no_products"
	Renamed          = "renamed"
	NotCarried       = "not_carried"
	Reinterpreted    = "reinterpreted"
	NearLimit        = "near_limit"
	UnknownColumn    = "unknown_column"
	PossibleStatus   = "possible_status"
	OtherCredentials = "other_credentials"
	DoubtfulSource   = "doubtful_source"
	NotSelected      = "not_selected"
	SourceChanged    = "source_changed"
	LeftSource       = "left_source"
	SecretHidden     = "secret_hidden"
	OnHold           = "on_hold"
	StrictStop       = "strict_stop"
	CheckpointUnread = "checkpoint_unread"
	SettingsIgnored  = "settings_ignored"
	UnusedMapping    = "unused_mapping"
)

package sim

import "time"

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
	AppListTimesOut                 int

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
	GroupKeyScopesAppended     bool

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
	ActionsLate         time.Duration
	ActionsDropped      int // percent
	RuntimeOutage       time.Duration

	PathsDecodedTwice bool
	AllCreates201     bool
	Duplicate400      bool
	UnknownProduct404 bool
	NoErrorDetails    bool
	EmptyValuesKept   bool
	SecretsHidden     bool
}

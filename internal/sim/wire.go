package sim

import "encoding/json"

// The types that a caller can send have exactly the fields of the discovery document's
// schemas, since a body with any other field must be refused.

type attributeJSON struct {
	Name  string  `json:"name"`
	Value *string `json:"value,omitempty"`
}

type attributesJSON struct {
	Attribute []attributeJSON `json:"attribute,omitempty"`
}

type timesJSON struct {
	CreatedAt      int64JSON `json:"createdAt,omitempty"`
	LastModifiedAt int64JSON `json:"lastModifiedAt,omitempty"`
}

func encodeTimes(created, modified int64) timesJSON {
	return timesJSON{CreatedAt: int64JSON(created), LastModifiedAt: int64JSON(modified)}
}

type developerJSON struct {
	Email            string          `json:"email"`
	FirstName        string          `json:"firstName,omitempty"`
	LastName         string          `json:"lastName,omitempty"`
	UserName         string          `json:"userName,omitempty"`
	DeveloperID      string          `json:"developerId,omitempty"`
	OrganizationName string          `json:"organizationName,omitempty"`
	Status           Status          `json:"status,omitempty"`
	Attributes       []attributeJSON `json:"attributes,omitempty"`
	Apps             []string        `json:"apps,omitempty"`
	Companies        []string        `json:"companies,omitempty"`
	AccessType       string          `json:"accessType,omitempty"`
	AppFamily        string          `json:"appFamily,omitempty"`
	timesJSON
}

type groupJSON struct {
	Name         string          `json:"name"`
	AppGroupID   string          `json:"appGroupId,omitempty"`
	DisplayName  string          `json:"displayName,omitempty"`
	Email        string          `json:"email,omitempty"`
	ChannelID    string          `json:"channelId,omitempty"`
	ChannelURI   string          `json:"channelUri,omitempty"`
	Organization string          `json:"organization,omitempty"`
	Status       Status          `json:"status,omitempty"`
	Attributes   []attributeJSON `json:"attributes,omitempty"`
	timesJSON
}

// appJSON is what the three schemas of an app have in common.
type appJSON struct {
	AppID        string           `json:"appId,omitempty"`
	Name         string           `json:"name,omitempty"`
	Status       Status           `json:"status,omitempty"`
	CallbackURL  string           `json:"callbackUrl,omitempty"`
	Scopes       []string         `json:"scopes,omitempty"`
	Attributes   []attributeJSON  `json:"attributes,omitempty"`
	Credentials  []credentialJSON `json:"credentials,omitempty"`
	APIProducts  []string         `json:"apiProducts,omitempty"`
	KeyExpiresIn *int64JSON       `json:"keyExpiresIn,omitempty"`
	timesJSON
}

type developerAppJSON struct {
	appJSON
	DeveloperID string `json:"developerId,omitempty"`
	AppFamily   string `json:"appFamily,omitempty"`
}

type groupAppJSON struct {
	appJSON
	AppGroup string `json:"appGroup,omitempty"`
}

type orgAppJSON struct {
	appJSON
	DeveloperID    string `json:"developerId,omitempty"`
	DeveloperEmail string `json:"developerEmail,omitempty"`
	AppGroup       string `json:"appGroup,omitempty"`
}

// keyJSON is what the schemas of a key have in common.
type keyJSON struct {
	ConsumerKey    string          `json:"consumerKey"`
	ConsumerSecret string          `json:"consumerSecret,omitempty"`
	Status         Status          `json:"status,omitempty"`
	Scopes         []string        `json:"scopes,omitempty"`
	Attributes     []attributeJSON `json:"attributes,omitempty"`
	IssuedAt       int64JSON       `json:"issuedAt,omitempty"`
	ExpiresAt      int64JSON       `json:"expiresAt"`
}

type credentialJSON struct {
	APIProducts []Grant `json:"apiProducts,omitempty"`
	keyJSON
}

// keyRequestJSON is a key as a caller sends it. A product is a
// name for a developer's key and a Grant for an AppGroup's.
type keyRequestJSON[P any] struct {
	keyJSON
	APIProducts      []P        `json:"apiProducts"`
	ExpiresInSeconds *int64JSON `json:"expiresInSeconds"`
}

type groupKeyUpdateJSON struct {
	Action      string                 `json:"action"`
	APIProducts []string               `json:"apiProducts"`
	Key         *keyRequestJSON[Grant] `json:"appGroupAppKey"`
}

type productJSON struct {
	Name                  string          `json:"name"`
	DisplayName           string          `json:"displayName,omitempty"`
	Description           string          `json:"description,omitempty"`
	ApprovalType          string          `json:"approvalType,omitempty"`
	Scopes                []string        `json:"scopes,omitempty"`
	Attributes            []attributeJSON `json:"attributes,omitempty"`
	Proxies               []string        `json:"proxies,omitempty"`
	Environments          []string        `json:"environments,omitempty"`
	APIResources          []string        `json:"apiResources,omitempty"`
	Space                 string          `json:"space,omitempty"`
	Quota                 string          `json:"quota,omitempty"`
	QuotaInterval         string          `json:"quotaInterval,omitempty"`
	QuotaTimeUnit         string          `json:"quotaTimeUnit,omitempty"`
	QuotaCounterScope     string          `json:"quotaCounterScope,omitempty"`
	LLMQuota              string          `json:"llmQuota,omitempty"`
	LLMQuotaInterval      string          `json:"llmQuotaInterval,omitempty"`
	LLMQuotaTimeUnit      string          `json:"llmQuotaTimeUnit,omitempty"`
	OperationGroup        json.RawMessage `json:"operationGroup,omitempty"`
	GraphQLOperationGroup json.RawMessage `json:"graphqlOperationGroup,omitempty"`
	GRPCOperationGroup    json.RawMessage `json:"grpcOperationGroup,omitempty"`
	LLMOperationGroup     json.RawMessage `json:"llmOperationGroup,omitempty"`
	PayloadOperationGroup json.RawMessage `json:"payloadOperationGroup,omitempty"`
	timesJSON
}

// The types below appear only in replies.

type orgJSON struct {
	Name        string `json:"name"`
	ProjectID   string `json:"projectId"`
	RuntimeType string `json:"runtimeType"`
	State       string `json:"state"`
}

type developerListJSON struct {
	Developers []developerJSON `json:"developer,omitempty"`
}

type developerAppListJSON struct {
	Apps []developerAppJSON `json:"app,omitempty"`
}

type groupListJSON struct {
	Groups []groupJSON `json:"appGroups,omitempty"`
	Token  string      `json:"nextPageToken,omitempty"`
	Total  int         `json:"totalSize"`
}

type groupAppListJSON struct {
	Apps  []groupAppJSON `json:"appGroupApps,omitempty"`
	Token string         `json:"nextPageToken,omitempty"`
}

type orgAppListJSON struct {
	Apps  []orgAppJSON `json:"app,omitempty"`
	Token string       `json:"nextPageToken,omitempty"`
	Total int          `json:"totalSize,omitempty"`
}

type productListJSON struct {
	Products []*productJSON `json:"apiProduct,omitempty"`
}

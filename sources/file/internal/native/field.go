package native

import (
	"strings"
	"unicode"
)

// A field is one part of a record.
type field int

const (
	noField field = iota
	fieldDeveloper
	fieldAppGroup
	fieldOwner
	fieldFirstName
	fieldLastName
	fieldUserName
	fieldOwnerStatus
	fieldApp
	fieldAppStatus
	fieldCallbackURL
	fieldKey
	fieldSecret
	fieldStatus
	fieldRevoked
	fieldProducts
	fieldProductStatus
	fieldExpiresAt
	fieldExpiresIn
	fieldScopes
	fieldKeyName
	fieldKeyID
	fieldTags
	fieldAttributes
	fieldAppAttributes
	fieldOwnerAttributes
	fieldCount
)

// spellings holds each field's own name, and then its other names.
// docs/input.md lists them.
var spellings = [fieldCount][]string{
	fieldDeveloper: {"developer", "developer_email", "dev_email", "email", "email_address", "owner_email",
		"developersId"},
	fieldAppGroup:  {"appgroup", "appgroup_name", "appgroupsId"},
	fieldOwner:     {"owner", "owner_name"},
	fieldFirstName: {"first_name", "given_name", "developer_first_name"},
	fieldLastName:  {"last_name", "surname", "family_name", "developer_last_name"},
	fieldUserName:  {"user_name", "developer_user_name"},
	fieldOwnerStatus: {"owner_status", "owner_state", "developer_status", "appgroup_status", "developer_state",
		"owner_active", "developer_active"},
	fieldApp:         {"app", "app_name", "application", "application_name", "developer_app", "appsId"},
	fieldAppStatus:   {"app_status", "app_state", "application_status", "app_active", "app_enabled"},
	fieldCallbackURL: {"callback_url", "callback", "redirect_uri", "redirect_url"},
	fieldKey:         {"key", "api_key", "consumer_key", "client_id", "client_key", "key_value", "keysId"},
	fieldSecret:      {"secret", "api_secret", "consumer_secret", "client_secret", "key_secret", "app_secret"},
	fieldStatus: {"status", "state", "key_status", "key_state", "api_key_status", "credential_status",
		"enabled", "is_enabled", "active", "is_active", "approved"},
	fieldRevoked: {"revoked", "is_revoked", "revoked_at", "disabled", "is_disabled", "disabled_at", "inactive", "is_inactive",
		"suspended", "blocked", "deleted", "is_deleted", "deleted_at"},
	fieldProducts:      {"products", "product", "api_products", "api_product", "product_names", "product_name"},
	fieldProductStatus: {"product_status", "api_product_status"},
	fieldExpiresAt: {"expires_at", "expires", "expires_on", "expiry", "expiry_date", "expiration", "expiration_date",
		"key_expiry", "valid_until", "valid_to", "expire_date", "expiry_time", "expiration_time", "key_expires_at"},
	fieldExpiresIn:       {"expires_in_seconds", "expires_in"},
	fieldScopes:          {"scopes", "scope"},
	fieldKeyName:         {"name", "key_name"},
	fieldKeyID:           {"id", "key_id"},
	fieldTags:            {"tags", "tag"},
	fieldAttributes:      {"attributes", "key_attributes"},
	fieldAppAttributes:   {"app_attributes"},
	fieldOwnerAttributes: {"owner_attributes", "developer_attributes"},
}

func (f field) String() string { return spellings[f][0] }

func (f field) isStatus() bool {
	switch f {
	case fieldStatus, fieldRevoked, fieldAppStatus, fieldOwnerStatus, fieldProductStatus:
		return true
	}
	return false
}

// isSwitch marks the statuses that are only on or off.
func (f field) isSwitch() bool { return f.isStatus() && f != fieldProductStatus }

func (f field) isExpiry() bool { return f == fieldExpiresAt || f == fieldExpiresIn }

// isName marks the fields that reports show, and that are never more than a line.
func (f field) isName() bool {
	switch f {
	case fieldDeveloper, fieldAppGroup, fieldOwner, fieldApp, fieldKeyName, fieldKeyID:
		return true
	}
	return false
}

// attributePrefixes come before the dot in a column such as "attr.tier".
var attributePrefixes = map[string]field{
	"attr": fieldAttributes, "attribute": fieldAttributes, "attributes": fieldAttributes,
	"appattr": fieldAppAttributes, "appattribute": fieldAppAttributes, "appattributes": fieldAppAttributes,
	"ownerattr": fieldOwnerAttributes, "ownerattribute": fieldOwnerAttributes, "ownerattributes": fieldOwnerAttributes,
}

// fieldsByName is keyed by folded names.
var fieldsByName = func() map[string]field {
	fields := map[string]field{}
	for f, names := range spellings {
		for _, name := range names {
			fields[fold(name)] = field(f)
		}
	}
	return fields
}()

// fold removes what does not tell names apart: case, spacing and StackQL's prefix.
func fold(name string) string {
	name = strings.ToLower(strings.TrimSpace(name))
	name = strings.TrimPrefix(name, "data__")
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || strings.ContainsRune("_-.*?\ufeff", r) {
			return -1
		}
		return r
	}, name)
}

// A target is where a column's values go: a field, or one attribute.
type target struct {
	field     field
	attribute string
}

// targetOf returns the zero target for a name that is not known.
func targetOf(name string) target {
	if f, ok := fieldsByName[name]; ok { // spares each product of a large file the folding
		return target{field: f}
	}
	if prefix, attribute, ok := strings.Cut(name, "."); ok {
		f, known := attributePrefixes[fold(prefix)]
		attribute = strings.TrimSpace(attribute)
		if known && attribute != "" {
			return target{field: f, attribute: attribute}
		}
	}
	return target{field: fieldsByName[fold(name)]}
}

// String is the target as --column takes it: "status", or "app_attr.tier".
func (t target) String() string {
	if t.attribute == "" {
		return t.field.String()
	}
	prefix := strings.Replace(t.field.String(), "attributes", "attr", 1)
	return prefix + "." + t.attribute
}

package native

import (
	"strings"
	"unicode"
)

// A field is one part of a record.
type field int

const (
	ignored field = iota
	developer
	appGroup
	owner
	firstName
	lastName
	userName
	ownerStatus
	app
	appStatus
	callbackURL
	key
	secret
	status
	revoked
	products
	productStatus
	expiresAt
	expiresIn
	scopes
	keyName
	keyID
	tags
	attributes
	appAttributes
	ownerAttributes
	fieldCount
)

// spellings holds each field's own name, and then its other names.
// docs/input.md lists them.
var spellings = [fieldCount][]string{
	developer:   {"developer", "developer_email", "dev_email", "email", "email_address", "owner_email", "developersId"},
	appGroup:    {"appgroup", "appgroup_name", "appgroupsId"},
	owner:       {"owner", "owner_name"},
	firstName:   {"first_name", "given_name", "developer_first_name"},
	lastName:    {"last_name", "surname", "family_name", "developer_last_name"},
	userName:    {"user_name", "developer_user_name"},
	ownerStatus: {"owner_status", "owner_state", "developer_status", "appgroup_status", "developer_state", "owner_active", "developer_active"},
	app:         {"app", "app_name", "application", "application_name", "developer_app", "appsId"},
	appStatus:   {"app_status", "app_state", "application_status", "app_active", "app_enabled"},
	callbackURL: {"callback_url", "callback", "redirect_uri", "redirect_url"},
	key:         {"key", "api_key", "consumer_key", "client_id", "client_key", "key_value", "keysId"},
	secret:      {"secret", "api_secret", "consumer_secret", "client_secret", "key_secret", "app_secret"},
	status: {"status", "state", "key_status", "key_state", "api_key_status", "credential_status",
		"enabled", "is_enabled", "active", "is_active", "approved"},
	revoked: {"revoked", "is_revoked", "revoked_at", "disabled", "is_disabled", "disabled_at", "inactive", "is_inactive",
		"suspended", "blocked", "deleted", "is_deleted", "deleted_at"},
	products:      {"products", "product", "api_products", "api_product", "product_names", "product_name"},
	productStatus: {"product_status", "api_product_status"},
	expiresAt: {"expires_at", "expires", "expires_on", "expiry", "expiry_date", "expiration", "expiration_date",
		"key_expiry", "valid_until", "valid_to", "expire_date", "expiry_time", "expiration_time", "key_expires_at"},
	expiresIn:       {"expires_in_seconds", "expires_in"},
	scopes:          {"scopes", "scope"},
	keyName:         {"name", "key_name"},
	keyID:           {"id", "key_id"},
	tags:            {"tags", "tag"},
	attributes:      {"attributes", "key_attributes"},
	appAttributes:   {"app_attributes"},
	ownerAttributes: {"owner_attributes", "developer_attributes"},
}

func (f field) String() string { return spellings[f][0] }

func (f field) isStatus() bool {
	return f == status || f == revoked || f == appStatus || f == ownerStatus || f == productStatus
}

// isName marks the fields that reports show, and that are never more than a line.
func (f field) isName() bool {
	return f == developer || f == appGroup || f == owner || f == app || f == keyName || f == keyID
}

// attributePrefixes come before the dot in a column such as "attr.tier".
var attributePrefixes = map[string]field{
	"attr": attributes, "attribute": attributes, "attributes": attributes,
	"appattr": appAttributes, "appattribute": appAttributes, "appattributes": appAttributes,
	"ownerattr": ownerAttributes, "ownerattribute": ownerAttributes, "ownerattributes": ownerAttributes,
}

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
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || strings.ContainsRune("_-.*?\ufeff", r) {
			return -1
		}
		return r
	}, strings.TrimPrefix(strings.ToLower(strings.TrimSpace(name)), "data__"))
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
		if attribute = strings.TrimSpace(attribute); known && attribute != "" {
			return target{field: f, attribute: attribute}
		}
	}
	return target{field: fieldsByName[fold(name)]}
}

func (t target) String() string {
	if t.attribute == "" {
		return t.field.String()
	}
	return strings.TrimSuffix(t.field.String(), "ibutes") + "." + t.attribute
}

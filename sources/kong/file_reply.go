package kong

import (
	"cmp"
	"encoding/json"

	"github.com/keyhaul/keyhaul/internal/input"
)

// isReply recognises what has been saved from the Admin API.
func isReply(s *input.Shape) bool {
	// Rows come in a page, in an array that jq has cut from pages, or one to a document.
	for _, row := range []string{"data[].", "[].", ""} {
		linked := s.Has(row+"consumer.id") || s.Has(row+"consumer_id") && (row == "data[]." || s.Has(row+"id", row+"created_at")) || s.Has("data[].consumer")
		if linked && s.HasAny(row+"key", row+"client_id", row+"group", row+"config", row+"password", row+"secret", row+"subject_name") {
			return true
		}
	}
	if s.Has("data", "next") && !s.Has("data[]") || s.Has("data[].config", "data[].enabled") {
		return true
	}
	holdsKeys := s.HasAny("data[].key", "data[].api_key", "data[].apikey", "data[].consumerKey")
	return !holdsKeys && (s.Has("data[].id", "data[].custom_id") || s.Has("data[].id", "data[].username") && s.HasAny("next", "total"))
}

// addRow adds a row of a saved reply, which does not say what it lists.
func (d *document) addRow(v input.Value) error {
	var fields map[string]json.RawMessage
	_ = v.Decode(&fields) // what is no object is reported as a key that cannot be read
	list := listOf(func(name string) bool { return fields[name] != nil })
	if list == "" {
		return nil
	}
	d.listed = cmp.Or(d.listed, list)
	return lists[list](d, v)
}

// listOf tells a row's list by its fields. A jwt row has a key too, which is an issuer.
func listOf(has func(field string) bool) string {
	linked := has("consumer") || has("consumer_id")
	switch {
	case has("algorithm") || has("rsa_public_key") || has("key") && has("secret"):
		return "jwt_secrets[]"
	case has("password"):
		return "basicauth_credentials[]"
	case has("secret"):
		return "hmacauth_credentials[]"
	case has("subject_name"):
		return "mtls_auth_credentials[]"
	case has("access_token"):
		return "oauth2_tokens[]"
	case has("cert"):
		return "certificates[]"
	case has("kid"):
		return "keys[]"
	case has("client_id"):
		return "oauth2_credentials[]"
	case has("group"):
		return "acls[]"
	case has("config"):
		return "plugins[]"
	case has("key"):
		return "keyauth_credentials[]"
	case has("username") || has("custom_id"):
		return "consumers[]"
	case has("name") && !linked:
		return "" // a service, a route or a group without its members
	}
	return "keyauth_credentials[]"
}

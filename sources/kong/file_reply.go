package kong

import (
	"cmp"
	"encoding/json"

	"github.com/keyhaul/keyhaul/internal/input"
)

// addReplyRow adds a row of a saved reply, which does not say what it lists.
func (d *document) addReplyRow(row input.Value) error {
	var fields map[string]json.RawMessage
	_ = row.Decode(&fields) // what is no object is reported as a key that cannot be read
	list := listOf(fields)
	if list == "" {
		return nil
	}
	d.replyList = cmp.Or(d.replyList, list)
	return listReaders[list](d, row)
}

// listOf tells from a row's fields which of [listReaders] it belongs to. It returns "" for a row that does not matter.
func listOf(fields map[string]json.RawMessage) string {
	has := func(name string) bool { return fields[name] != nil }
	// A jwt row has a key too, which is an issuer.
	hasIssuerAndSecret := has("key") && has("secret")
	hasConsumer := has("consumer") || has("consumer_id")

	switch {
	case has("algorithm"), has("rsa_public_key"), hasIssuerAndSecret:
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
	case has("username"), has("custom_id"):
		return "consumers[]"
	case has("name") && !hasConsumer:
		return "" // a service, a route or a group without its members
	}
	return "keyauth_credentials[]"
}

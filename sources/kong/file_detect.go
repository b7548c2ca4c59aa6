package kong

import (
	"bytes"

	"github.com/keyhaul/keyhaul/internal/input"
)

func detect(f *input.File) bool {
	if isKubernetes(f.Shape()) {
		return bytes.Contains(f.Head(), []byte("konghq.com")) || bytes.Contains(f.Head(), []byte(oldCredentialField))
	}
	return isDeclarative(f.Shape()) || isReply(f.Shape())
}

// isKubernetes recognises manifests, and lists as kubectl or jq writes them.
func isKubernetes(shape *input.Shape) bool {
	for _, object := range []string{"", "items[].", "[]."} {
		if shape.Has(object+"apiVersion", object+"kind") {
			return true
		}
	}
	return false
}

// declarativeFields are those of which any one marks a file of decK's, or a declarative file of Kong's own.
var declarativeFields = []string{
	"_format_version", "_workspace", "_konnect", "_transform", "_plugin_configs", "_info.select_tags",
	"consumers[].username", "consumers[].custom_id", "consumers[].keyauth_credentials", "consumer_groups[].name",
	"keyauth_credentials[]", "oauth2_credentials[]", "acls[].group",
	"services[].routes", "services[].plugins", "services[].host", "services[].url",
	"routes[].paths", "routes[].plugins", "plugins[].config",
}

func isDeclarative(shape *input.Shape) bool {
	if shape.HasAny(declarativeFields...) {
		return true
	}
	return shape.Syntax == input.YAML && shape.HasAny("consumers", "plugins[].name")
}

// isReply recognises what has been saved from the Admin API.
func isReply(shape *input.Shape) bool {
	// Rows come in a page, in an array that jq has cut from pages, or one to a document.
	for _, row := range []string{pageRow, "[].", ""} {
		if hasConsumerLink(shape, row) && hasLinkedRowField(shape, row) {
			return true
		}
	}

	isEmptyPage := shape.Has("data", "next") && !shape.Has("data[]")
	isPluginPage := shape.Has("data[].config", "data[].enabled")
	return isEmptyPage || isPluginPage || isConsumerPage(shape)
}

// pageRow is what the fields of a page's rows start with in a shape.
const pageRow = "data[]."

// hasConsumerLink reports whether the rows, whose fields start with row, point to a consumer.
func hasConsumerLink(shape *input.Shape, row string) bool {
	if shape.Has(row+"consumer.id") || shape.Has("data[].consumer") {
		return true
	}
	// Any table may have a consumer_id, so outside a page it takes more of Kong's fields.
	looksLikeKong := row == pageRow || shape.Has(row+"id", row+"created_at")
	return looksLikeKong && shape.Has(row+"consumer_id")
}

// hasLinkedRowField reports whether the rows have a field of a credential, an ACL or a plugin.
func hasLinkedRowField(shape *input.Shape, row string) bool {
	return shape.HasAny(row+"key", row+"client_id", row+"group", row+"config", row+"password", row+"secret", row+"subject_name")
}

func isConsumerPage(shape *input.Shape) bool {
	holdsKeys := shape.HasAny("data[].key", "data[].api_key", "data[].apikey", "data[].consumerKey")
	if holdsKeys {
		return false
	}
	hasCustomIDs := shape.Has("data[].id", "data[].custom_id")
	isPageOfUsernames := shape.Has("data[].id", "data[].username") && shape.HasAny("next", "total")
	return hasCustomIDs || isPageOfUsernames
}

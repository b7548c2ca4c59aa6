package sources

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/keyhaul/keyhaul/internal/reason"
)

// Apigee's documented limits.
const (
	maxKeyBytes       = 2048
	advisedKeyLength  = 255
	maxAttributes     = 18
	maxAttributeName  = 1024
	maxAttributeValue = 2048
	advisedProducts   = 50
)

func validateKey(r *Record) *Problem {
	if r.Key.IsZero() {
		return &Problem{reason.MissingKey, "key", "The key is empty. Fill it in, or remove the entry."}
	}
	if r.Key.Reveal() == "create" {
		return &Problem{reason.InvalidKey, "key", "The key is a word that Apigee reserves in its paths. Issue this client a new key."}
	}
	if length := len(r.Key.Reveal()); length > advisedKeyLength && length <= maxKeyBytes {
		r.warn(reason.NearLimit, "key", "The key is longer than 255 characters, which Apigee may refuse.")
	}
	return cmp.Or(checkAlphabet(r.Key, reason.InvalidKey, "key"), checkAlphabet(r.Secret, reason.InvalidSecret, "secret"))
}

func checkAlphabet(secret Secret, code Reason, field string) *Problem {
	value := secret.Reveal()
	if len(value) > maxKeyBytes {
		return &Problem{code, field, fmt.Sprintf("The %s is longer than the 2 KB that Apigee takes. Issue this client a new one.", field)}
	}
	if at := strings.IndexFunc(value, func(r rune) bool { return !isAlnum(r) && r != '_' && r != '-' }); at >= 0 {
		char, _ := utf8.DecodeRuneInString(value[at:])
		return &Problem{code, field, fmt.Sprintf(
			"The %s has %+q at position %d, and Apigee takes only letters, digits, _ and -. Mend it if it is a slip; otherwise issue this client a new one.",
			field, char, at+1)}
	}
	return nil
}

func validateAccess(r *Record) *Problem {
	statuses := make(map[string]GrantStatus, len(r.Products))
	for _, grant := range r.Products {
		if grant.Status != Approved && grant.Status != Revoked && grant.Status != Pending {
			return &Problem{reason.InvalidStatus, "products", fmt.Sprintf("The product %q has an unknown status. Use approved, revoked or pending.", grant.Product)}
		}
		if other, listed := statuses[grant.Product]; listed {
			return &Problem{reason.InvalidStatus, "products", fmt.Sprintf(
				"The product %q is both %s and %s on this key. Keep one, or map the two to different products.", grant.Product, other, grant.Status)}
		}
		statuses[grant.Product] = grant.Status
	}
	if r.Lifetime < 0 || r.Lifetime > 0 && !r.ExpiresAt.IsZero() {
		return &Problem{reason.InvalidExpiry, "expires_at", "Give either a time of expiry or a lifetime above zero."}
	}
	if slices.Contains(r.Scopes, "") {
		r.Scopes = slices.DeleteFunc(slices.Clone(r.Scopes), func(scope string) bool { return scope == "" })
	}
	r.Scopes = distinct(r.Scopes)
	switch {
	case r.Problem != nil:
	case len(r.Products) == 0:
		r.warn(reason.NoProducts, "products", "The key has no product, so Apigee will refuse its calls. Pass --product or --map-product if it should work.")
	case len(r.Products) > advisedProducts:
		r.warn(reason.NearLimit, "products", "The key has more than 50 products, which Apigee may refuse.")
	}
	return nil
}

func validateAttributes(r *Record) *Problem {
	return cmp.Or(checkAttributes(&r.Attributes, "attr"), checkAttributes(&r.App.Attributes, "app_attr"), checkAttributes(&r.Owner.Attributes, "owner_attr"))
}

func checkAttributes(attributes *map[string]string, field string) *Problem {
	if len(*attributes) == 0 {
		return nil
	}
	// Sources share one map among an app's records.
	*attributes = maps.Clone(*attributes)
	maps.DeleteFunc(*attributes, func(_, value string) bool { return value == "" })
	if len(*attributes) > maxAttributes {
		return &Problem{reason.TooLarge, field, fmt.Sprintf("There are %d attributes, and Apigee takes 18. Remove some.", len(*attributes))}
	}
	for _, name := range slices.Sorted(maps.Keys(*attributes)) {
		switch value := (*attributes)[name]; {
		case name == "" || len(name) > maxAttributeName:
			return &Problem{reason.TooLarge, field, "An attribute's name is empty or longer than the 1 KB that Apigee takes. Rename it."}
		case len(value) > maxAttributeValue:
			return &Problem{reason.TooLarge, field + "." + name, "The value is longer than the 2 KB that Apigee takes. Shorten it."}
		case !utf8.ValidString(name) || !utf8.ValidString(value):
			return &Problem{reason.InvalidValue, field, "An attribute is not valid UTF-8 and would arrive altered. Check the source's encoding."}
		}
	}
	return nil
}

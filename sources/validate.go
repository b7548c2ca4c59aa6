package sources

import (
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/keyhaul/keyhaul/internal/apigee/limits"
	"github.com/keyhaul/keyhaul/internal/reason"
)

// validateKey checks the key and its secret, and may add a warning to r.
func validateKey(r *Record) *Problem {
	key := r.Key.Reveal()
	switch {
	case key == "":
		return problemf(reason.MissingKey, "key", "The key is empty. Fill it in, or remove the entry.")
	case key == "create":
		return problemf(reason.InvalidKey, "key",
			"The key is a word that Apigee reserves in its paths. Issue this client a new key.")
	case len(key) > limits.AdvisedKeyLength && len(key) <= limits.KeyBytes:
		r.warn(reason.NearLimit, "key", "The key is longer than 255 characters, which Apigee may refuse.")
	}

	if problem := checkSecretText(r.Key, reason.InvalidKey, "key"); problem != nil {
		return problem
	}
	return checkSecretText(r.Secret, reason.InvalidSecret, "secret")
}

// checkSecretText checks the length and the characters of a key or a secret.
func checkSecretText(secret Secret, code Reason, field string) *Problem {
	value := secret.Reveal()
	if len(value) > limits.KeyBytes {
		return problemf(code, field, "The %s is longer than the 2 KB that Apigee takes. Issue this client a new one.", field)
	}
	for i, char := range value {
		allowed := isAlnum(char) || char == '_' || char == '-'
		if !allowed {
			return problemf(code, field, "The %s has %+q at position %d, and Apigee takes only letters, digits, _ and -. "+
				"Mend it if it is a slip; otherwise issue this client a new one.", field, char, i+1)
		}
	}
	return nil
}

// validateAccess checks the products and the expiry. If they are sound, it drops
// empty and repeated scopes, and may add a warning to r.
func validateAccess(r *Record) *Problem {
	if problem := checkGrants(r.Products); problem != nil {
		return problem
	}
	hasTwoExpiries := r.Lifetime > 0 && !r.ExpiresAt.IsZero()
	if r.Lifetime < 0 || hasTwoExpiries {
		return problemf(reason.InvalidExpiry, "expires_at", "Give either a time of expiry or a lifetime above zero.")
	}

	if slices.Contains(r.Scopes, "") {
		r.Scopes = slices.DeleteFunc(slices.Clone(r.Scopes), func(scope string) bool { return scope == "" })
	}
	r.Scopes = distinct(r.Scopes)

	switch {
	case r.Problem != nil:
		// The source may not have been able to read the products.
	case len(r.Products) == 0:
		r.warn(reason.NoProducts, "products",
			"The key has no product, so Apigee will refuse its calls. Pass --product or --map-product if it should work.")
	case len(r.Products) > limits.AdvisedProducts:
		r.warn(reason.NearLimit, "products", "The key has more than 50 products, which Apigee may refuse.")
	}
	return nil
}

// checkGrants takes grants without repeats, so a product that is there twice has two statuses.
func checkGrants(grants []Grant) *Problem {
	statuses := make(map[string]GrantStatus, len(grants))
	for _, grant := range grants {
		known := grant.Status == Approved || grant.Status == Revoked || grant.Status == Pending
		if !known {
			return problemf(reason.InvalidStatus, "products",
				"The product %q has an unknown status. Use approved, revoked or pending.", grant.Product)
		}
		if earlier, ok := statuses[grant.Product]; ok {
			return problemf(reason.InvalidStatus, "products",
				"The product %q is both %s and %s on this key. Keep one, or map the two to different products.",
				grant.Product, earlier, grant.Status)
		}
		statuses[grant.Product] = grant.Status
	}
	return nil
}

// validateAttributes drops the empty attributes of the key, its app and its owner, and checks the rest.
func validateAttributes(r *Record) *Problem {
	r.Attributes = withoutEmptyValues(r.Attributes)
	r.App.Attributes = withoutEmptyValues(r.App.Attributes)
	r.Owner.Attributes = withoutEmptyValues(r.Owner.Attributes)

	if problem := checkAttributes(r.Attributes, "attr"); problem != nil {
		return problem
	}
	if problem := checkAttributes(r.App.Attributes, "app_attr"); problem != nil {
		return problem
	}
	return checkAttributes(r.Owner.Attributes, "owner_attr")
}

// withoutEmptyValues works on a copy, since sources share one map among an app's records.
func withoutEmptyValues(attributes map[string]string) map[string]string {
	if len(attributes) == 0 {
		return attributes
	}
	kept := maps.Clone(attributes)
	maps.DeleteFunc(kept, func(_, value string) bool { return value == "" })
	return kept
}

func checkAttributes(attributes map[string]string, field string) *Problem {
	if len(attributes) == 0 {
		return nil
	}
	if len(attributes) > limits.Attributes {
		return problemf(reason.TooLarge, field, "There are %d attributes, and Apigee takes 18. Remove some.", len(attributes))
	}

	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		value := attributes[name]
		switch {
		case name == "" || len(name) > limits.AttributeNameBytes:
			return problemf(reason.TooLarge, field,
				"An attribute's name is empty or longer than the 1 KB that Apigee takes. Rename it.")
		case len(value) > limits.AttributeValueBytes:
			return problemf(reason.TooLarge, field+"."+name, "The value is longer than the 2 KB that Apigee takes. Shorten it.")
		case !utf8.ValidString(name) || !utf8.ValidString(value):
			return problemf(reason.InvalidValue, field,
				"An attribute is not valid UTF-8 and would arrive altered. Check the source's encoding.")
		}
	}
	return nil
}

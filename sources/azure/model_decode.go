package azure

import (
	"cmp"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

// decodeResource reads an item as Resource Manager sends it, as the az CLI flattens
// it or as PowerShell names it, with the keys at either level or under "secrets".
func decodeResource(value input.Value) resource {
	// A decoding error names the embedded field, so it is spelt as the nested member is.
	type Properties = properties
	var flat struct {
		ID, Name, Type input.Text
		Properties
		// PowerShell's names:
		SubscriptionID, UserID, ProductID, Title input.Text
	}
	flatErr := value.Decode(&flat)
	scopeAtTopLevel := flat.Scope != "" || flat.ProductID != ""
	nestedErr := decodeNested(value, &flat.Properties)
	r := resource{
		id:         string(flat.ID),
		name:       string(flat.Name),
		properties: flat.Properties,
		decodeErr:  cmp.Or(flatErr, nestedErr),
	}

	loc := parseLocation(r.id)
	switch {
	case loc.kind != "" && loc.kind != kindUnknown:
		r.kind = loc.kind
	case r.hasSubscriptionFields() || flat.SubscriptionID != "":
		r.kind = kindSubscriptions
	case r.Email != "":
		r.kind = kindUsers
	default:
		r.kind = kindOfType(string(flat.Type))
	}

	if r.kind == kindSubscriptions {
		// In PowerShell, Name is the display name and SubscriptionId the sid.
		fromPowerShell := flat.SubscriptionID != "" && r.DisplayName == "" && scopeAtTopLevel
		if fromPowerShell {
			r.DisplayName = flat.Name
			r.name = string(flat.SubscriptionID)
		}
		if r.OwnerID == "" && flat.UserID != "" {
			r.OwnerID = "/users/" + flat.UserID
		}
	}
	if r.Scope == "" && flat.ProductID != "" {
		r.Scope = "/products/" + flat.ProductID
	}
	r.DisplayName = cmp.Or(r.DisplayName, flat.Title)
	r.name = cmp.Or(loc.name, r.name)
	return r
}

// decodeNested lays the members under "properties" over those that p has from the top
// level. The keys come from the first of the top level, "secrets", "keys" and "properties".
func decodeNested(value input.Value, p *properties) error {
	topLevelKeys := p.keyPair
	nested := struct {
		Properties *properties
		Secrets    *keyPair
		Keys       *keyPair
	}{Properties: p}
	err := value.Decode(&nested)

	switch {
	case topLevelKeys.hasKeys():
		p.keyPair = topLevelKeys
	case nested.Secrets != nil:
		p.keyPair = *nested.Secrets
	case nested.Keys != nil:
		p.keyPair = *nested.Keys
	}
	return err
}

func (p properties) hasSubscriptionFields() bool {
	return p.Scope != "" || p.OwnerID != "" || p.hasKeys()
}

// kindOfType reads a type such as "Microsoft.ApiManagement/service/products".
func kindOfType(resourceType string) kind {
	lastPart := resourceType[strings.LastIndexByte(resourceType, '/')+1:]
	return kind(strings.ToLower(lastPart))
}

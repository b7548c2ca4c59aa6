package apigee

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee/limits"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// membersAttribute is where Apigee X keeps an AppGroup's members.
const membersAttribute = "__apigee_reserved__developer_details"

// setMembers puts a company's members into an attribute of the record's owner. It leaves them out where they would
// put the AppGroup over a limit, and so cost it its keys.
func setMembers(record *sources.Record, members []memberJSON) {
	value := encodeMembers(members)
	attributes := map[string]string{membersAttribute: value}
	maps.Copy(attributes, record.Owner.Attributes)

	if len(attributes) > limits.Attributes || len(value) > limits.AttributeValueBytes {
		adapter.Warn(record, reason.NotCarried, "members",
			"The company's members do not move: they go into one attribute, "+
				"and Apigee takes 18 attributes of 2 KB each. Add them in the portal.")
		return
	}
	record.Owner.Attributes = attributes
}

// encodeMembers sorts them, so that the order of a listing does not change the attribute.
func encodeMembers(members []memberJSON) string {
	type details struct {
		Developer string   `json:"developer"`
		Roles     []string `json:"roles"`
	}
	var list []details
	for _, member := range members {
		list = append(list, details{Developer: strings.ToLower(member.Email), Roles: splitRoles(member.Role)})
	}
	slices.SortStableFunc(list, func(a, b details) int { return strings.Compare(a.Developer, b.Developer) })

	encoded, _ := json.Marshal(list) // strings always encode
	return string(encoded)
}

// splitRoles never returns nil, which would be encoded as null.
func splitRoles(text string) []string {
	roles := []string{}
	for role := range strings.SplitSeq(text, ",") {
		role = strings.TrimSpace(role)
		if role != "" {
			roles = append(roles, role)
		}
	}
	return roles
}

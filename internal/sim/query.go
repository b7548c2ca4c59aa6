package sim

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// standardParameters are those that every Google API takes.
var standardParameters = []string{
	"$.xgafv", "access_token", "alt", "callback", "fields", "key",
	"oauth_token", "prettyPrint", "quotaUser", "uploadType", "upload_protocol",
}

// parseQuery sets c.query, and refuses a parameter that is unknown, repeated or malformed.
func (c *call) parseQuery() *apiError {
	query, err := url.ParseQuery(c.request.URL.RawQuery)
	if err != nil {
		return invalid("Invalid query: %v", err)
	}
	for name, values := range query {
		isKnown := slices.Contains(c.route.parameters, name) || slices.Contains(standardParameters, name)
		if !isKnown {
			return unknownParameter(name)
		}
		if len(values) > 1 || !isValidParameter(name, values[0]) {
			return invalid("Invalid value at '%s': %q", name, strings.Join(values, ", "))
		}
	}
	c.query = query
	return nil
}

func isValidParameter(name, value string) bool {
	switch name {
	case "expand", "shallowExpand", "includeCred", "includeCompany":
		return value == "true" || value == "false"
	case "count", "rows", "pageSize":
		n, err := strconv.Atoi(value)
		return err == nil && n >= 0
	case "status", "keyStatus":
		return Status(value).isApprovedOrRevoked()
	}
	return true
}

func (c *call) isTrue(parameter string) bool { return c.query.Get(parameter) == "true" }

// idsParameter is nil if the call names no ids.
func (c *call) idsParameter() []string {
	ids := c.query.Get("ids")
	if ids == "" {
		return nil
	}
	return strings.Split(ids, ",")
}

package threescale

import (
	"regexp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

// detect also accepts the exports that hold no keys, so that they can be explained.
func detect(f *input.File) bool { return isList(f) || keylessExport(f) != "" }

var xmlRoot = regexp.MustCompile(`^\s*(<\?.*?\?>\s*)*<(applications?|accounts|services|plans)[\s/>]`)

// isList reports whether f is a reply of the API, or the toolbox's JSON.
func isList(f *input.File) bool {
	shape := f.Shape()
	if shape.Syntax == input.XML {
		return xmlRoot.Match(f.Head())
	}
	hasWrappedItems := shape.HasAny(
		"applications[].application", "accounts[].account", "services[].service.id", "plans[].application_plan",
		"application.plan_id", "[].application.plan_id",
	)
	hasBareApplications := shape.Has("applications[].plan_id") ||
		shape.Has("[].plan_id", "[].service_id") ||
		shape.Has("plan_id", "service_id")
	isEmptyList := shape.Has("applications") && !shape.HasAny("applications[]", "applications.*")
	return hasWrappedItems || hasBareApplications || isEmptyList
}

// keylessExport says which of 3scale's exports without keys f is, or returns "".
func keylessExport(f *input.File) string {
	shape := f.Shape()
	if strings.Contains(shape.Text("apiVersion")+shape.Text("items[].apiVersion"), "3scale.net/") {
		return "a product export, which holds no credentials"
	}
	if shape.Syntax != input.Plain && shape.Syntax != input.Workbook {
		return ""
	}
	switch {
	case isKeylessTable(f, "Application ID"):
		return `the admin portal's CSV export, which holds no keys: its "Application ID" is a row number`
	case isKeylessTable(f, "ID", "SERVICE_ID", "PLAN_ID"):
		return "the toolbox's table, which holds no credentials"
	}
	return ""
}

var keyColumn = regexp.MustCompile(`(?i)key|secret|token|client.?id`)

// isKeylessTable reports whether f has all of the columns, and none that could hold keys.
func isKeylessTable(f *input.File, columns ...string) bool {
	isHeader := func(cells []string) bool {
		for _, column := range columns {
			if !slices.Contains(cells, column) {
				return false
			}
		}
		return !slices.ContainsFunc(cells, keyColumn.MatchString)
	}
	return f.Header(input.TableOptions{IsHeader: isHeader}) != nil
}

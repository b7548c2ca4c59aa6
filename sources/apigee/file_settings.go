package apigee

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

// An export of a whole organization has files that hold no API keys. They are recognised, so that
// no other format takes, say, a keystore's "key" for one.

// settingsPath matches where the assessment tool, Sackmesser and the Maven plugin keep an organization's settings.
var settingsPath = regexp.MustCompile(`/(orgConfig/[^/]+|envConfig/[^/]+/[^/]+|resources/edge/(org|env/[^/]+))/[^/]+\.json$`)

// isSettings reports whether the file lies among those settings, and shows no owners, apps or keys.
func isSettings(f *input.File) bool {
	shape := f.Shape()
	if shape.Syntax != input.JSON || !settingsPath.MatchString(filepath.ToSlash(absolutePath(f))) {
		return false
	}
	switch assessmentFolder(f) {
	case "apps", "developers", "companies":
		return false
	}
	// A keystore has a list of keys too, but under its own name.
	wrapsKeys := hasKeyField(shape, "*[].") && !shape.Has("name")
	hasKeys := wrapsKeys || hasKeyField(shape, "") || hasKeyField(shape, "[].")
	return !hasKeys && !isExport(f)
}

// assessmentFolder returns KIND for a file that the migration assessment tool has saved as orgConfig/KIND/NAME.json.
func assessmentFolder(f *input.File) string {
	parent, grandparent := parentFolders(f)
	if grandparent != "orgConfig" {
		return ""
	}
	return parent
}

// mergedKeysOf returns the importKeys.json of the Sackmesser export in whose temp folder the file lies, or "".
// The files there have been merged into the export. One by one, they show keys without their owner and app's status.
func mergedKeysOf(f *input.File) string {
	path := filepath.ToSlash(absolutePath(f))
	end := strings.LastIndex(path, "/temp/")
	if end < 0 || filepath.Ext(path) != ".json" {
		return ""
	}
	merged := filepath.Join(path[:end], "config", "resources", "edge", "org", "importKeys.json")
	if _, err := os.Stat(merged); err != nil {
		return ""
	}
	return merged
}

func hasProducts(shape *input.Shape) bool {
	for _, prefix := range []string{"", "[].", "apiProduct[]."} {
		if shape.Has(prefix+"name", prefix+"approvalType") && !hasKeyField(shape, prefix) {
			return true
		}
	}
	return false
}

func (e element) isProduct() bool {
	if e.Path == "apiProduct[]" {
		return true
	}
	if !e.mentions(`"approvalType"`) || e.mentions(`"consumerKey"`) {
		return false
	}
	var fields struct{ ApprovalType input.Text }
	_ = e.Decode(&fields) // a field that does not fit stays empty
	return fields.ApprovalType != ""
}

package apigee

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

func detect(f *input.File) bool {
	s := f.Shape()
	if s.Syntax != input.JSON {
		return isGroupExport(f) || s.Syntax != input.XML && f.Header(tableOptions) != nil
	}
	name := baseName(f)
	isEmpty := !s.HasAny("*", "[].*")
	return hasApps(s) || hasOwners(s) || isMaven(f) || isGroupExport(f) ||
		(name == "appgroups.json" || name == "companies.json") && (isEmpty || s.Has("[].name")) || name == "developers.json" && isEmpty ||
		name == "apps.json" && s.Text("[]") != ""
}

func hasApps(s *input.Shape) bool {
	for _, app := range []string{"", "[].", "[][].", "app[].", "appGroupApps[]."} {
		if s.Has(app+"credentials[].consumerKey") || s.Has(app+"appId", app+"name", app+"credentials") {
			return true
		}
		// An app with no keys, unlike a row of the native format, which may have these fields too.
		if s.Has(app+"appId", app+"name") && s.HasAny(app+"developerId", app+"appGroup", app+"companyName") && !hasKeyField(s, app) {
			return true
		}
	}
	return s.HasAny("app[].appId", "appGroupApps")
}

func hasOwners(s *input.Shape) bool {
	for _, owner := range []string{"", "[]."} {
		isDeveloper := s.Has(owner+"email") && (s.Has(owner+"developerId") || s.Has(owner+"userName", owner+"firstName", owner+"lastName"))
		isGroup := s.Has(owner+"name") && (s.HasAny(owner+"appGroupId", owner+"channelId", owner+"channelUri") || s.Has(owner+"organization", owner+"status"))
		if (isDeveloper || isGroup) && !hasKeyField(s, owner) {
			return true
		}
	}
	return s.HasAny("developer[].email", "appGroups[].name", "company[].name") || s.Has("developer") && s.Text("developer") == "" && !hasKeyField(s, "")
}

func hasKeyField(s *input.Shape, prefix string) bool {
	return slices.ContainsFunc([]string{"key", "consumerKey", "consumer_key", "apiKey", "api_key", "client_id", "clientId", "keysId"},
		func(field string) bool { return s.Has(prefix + field) })
}

// isMaven recognises the Maven plugin's edge.json, and its files of apps by owner.
func isMaven(f *input.File) bool {
	s := f.Shape()
	if s.HasAny("orgConfig", "envConfig") {
		return true
	}
	// Other JSON may wrap a list of keys in an object too, but names the owner and the app in each.
	if !s.Has("*[].name") || !s.HasAny("*[].consumerKey", "*[].apiProducts") || s.HasAny("credentials", "*[].credentials") {
		return false
	}
	return !s.HasAny("keys[]", "data[]", "items[]", "records[]", "results[]", "rows[]", "apps[]",
		"*[].key", "*[].app", "*[].appsId", "*[].developer", "*[].developerEmail", "*[].appgroup")
}

// isGroupExport recognises the files of apigeecli that hold AppGroup apps, which may be just null.
func isGroupExport(f *input.File) bool {
	return strings.HasSuffix(baseName(f), "__apps.json") || baseName(f) == "appgroupsapp.json"
}

func baseName(f *input.File) string { return strings.ToLower(filepath.Base(f.Name)) }

// The lists that replies wrap their entries in.
var wrappers = []string{"app", "appGroupApps", "developer", "appGroups", "company"}

// paths says where the file's entries are.
func paths(f *input.File) []string {
	switch s := f.Shape(); {
	case s.HasAny("orgConfig", "envConfig"):
		return []string{
			"orgConfig.developers[]", "orgConfig.appGroups[]", "orgConfig.developerApps.*[]", "orgConfig.appGroupApps.*[]",
			"orgConfig.importKeys.*[]", "orgConfig.importAppGroupAppKeys.*[]",
		}
	case isMaven(f):
		return []string{"*[]"}
	}
	all := []string{input.Document, "[]", "[][]"}
	for _, name := range wrappers {
		// In a single app, "developer" may be its owner's e-mail.
		if f.Shape().Text(name) == "" {
			all = append(all, name+"[]")
		}
	}
	return all
}

// An item is a value that one of paths leads to.
type item struct {
	file *input.File
	input.Value
	// problem is set for a row of a table that cannot be read.
	problem *sources.Problem
}

// ownerKind returns the kind of owner that the entry is, or "" for anything else.
func (e item) ownerKind() sources.OwnerKind {
	switch e.Path {
	case "developer[]", "orgConfig.developers[]":
		return sources.Developer
	case "appGroups[]", "company[]", "orgConfig.appGroups[]":
		return sources.AppGroup
	case input.Document, "[]":
	default:
		return ""
	}
	if bytes.Contains(e.Raw, []byte(`"consumerKey"`)) {
		return ""
	}
	var has struct{ AppID, Name, Email, AppGroupID, ChannelID, ChannelURI, Organization input.Text }
	_ = e.Decode(&has) // what does not fit is not there
	name := baseName(e.file)
	switch {
	case has.AppID != "":
		return ""
	case has.Name == "" && has.Email != "":
		return sources.Developer
	case has.Name != "" && (has.AppGroupID+has.ChannelID+has.ChannelURI+has.Organization != "" || name == "appgroups.json" || name == "companies.json" || name == "company"):
		return sources.AppGroup
	}
	return ""
}

// mavenOwner returns the owner that one of the Maven plugin's files lists the entry under.
func (e item) mavenOwner() (ownerRef, bool) {
	if len(e.Names) == 0 {
		return ownerRef{}, false
	}
	place := strings.ToLower(e.Path) + baseName(e.file)
	forDevelopers := strings.Contains(place, "importkeys") || strings.Contains(place, "developerapps")
	if strings.Contains(e.Names[0], "@") || forDevelopers && !strings.Contains(place, "appgroup") {
		return ownerRef{sources.Developer, e.Names[0]}, true
	}
	return ownerRef{sources.AppGroup, e.Names[0]}, true
}

// isKeyToImport reports whether the entry is in one of the Maven plugin's lists of keys, not of apps.
func (e item) isKeyToImport() bool {
	return len(e.Names) > 0 && (strings.HasPrefix(e.Path, "orgConfig.import") || e.Path == "*[]" && strings.HasPrefix(baseName(e.file), "import"))
}

// folders returns the names of the file's folder and of the one above it.
func folders(f *input.File) (parent, grandparent string) {
	path, err := filepath.Abs(f.Path)
	if f.Path == "" || err != nil {
		return "", ""
	}
	return filepath.Base(filepath.Dir(path)), filepath.Base(filepath.Dir(filepath.Dir(path)))
}

// folderOwner returns the owner of a file that apigee-migrate-tool has saved as apps/OWNER/APP.
func folderOwner(f *input.File) ownerRef {
	parent, grandparent := folders(f)
	switch {
	case !strings.EqualFold(grandparent, "apps"):
		return ownerRef{}
	case strings.Contains(parent, "@"):
		return ownerRef{sources.Developer, parent}
	}
	return ownerRef{sources.AppGroup, parent}
}

// companionsOf names the files that may tell of the owners and apps in f.
func companionsOf(f *input.File) []string {
	names := []string{"developers.json", "developer.json", "appgroups.json", "appGroups.json", "companies.json"}
	switch owner := folderOwner(f); {
	case f.Shape().Syntax != input.JSON:
		names = append(names, "devs.csv")
	case isMaven(f):
		names = append(names, "developerApps.json", "appGroupApps.json")
	case owner.Kind == sources.Developer:
		return []string{filepath.Join("..", "..", "devs", owner.Name)}
	case owner.Kind == sources.AppGroup:
		company := filepath.Join("..", "..", "companies", owner.Name)
		names = append(names, filepath.Join(company, "company"), filepath.Join(company, "developers"))
	}
	return names
}

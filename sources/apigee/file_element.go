package apigee

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

// An element is one value of a file: an owner, an app, a key, or what is left of a reply beside its list.
type element struct {
	input.Value
	file *input.File
	// problem is set for a row of a table that cannot be read.
	problem *sources.Problem
	// unreadColumns are those of an app's row that are no fields of an app.
	unreadColumns []string
}

// walk visits the elements of a JSON file or a table.
func walk(ctx context.Context, f *input.File, visit func(element) error) error {
	defer f.Forget()
	visitUntilDone := func(e element) error {
		if err := visit(e); err != nil {
			return err
		}
		return ctx.Err()
	}

	// An export of AppGroup apps that is just null does not look like JSON.
	isJSON := f.Shape().Syntax == input.JSON || isGroupExport(f)
	switch {
	case !isJSON && isTable(f):
		return walkTable(f, visitUntilDone)
	case !isJSON && isAppTable(f):
		return walkAppTable(f, visitUntilDone)
	case isTerraform(f.Shape()):
		return walkTerraform(f, visitUntilDone)
	}

	hasAppRows := f.Shape().Text("[].credentials")+f.Shape().Text("credentials") != ""
	return f.JSON(func(value input.Value) error {
		e := element{Value: value, file: f}
		if hasAppRows && e.hasCredentialsAsText() {
			e = e.asAppRow()
		}
		return visitUntilDone(e)
	}, elementPaths(f)...)
}

// replyWrappers are the fields in which the API's replies have their lists.
var replyWrappers = []string{"app", "appGroupApps", "developer", "appGroups", "company", "apiProduct"}

const assessedApps = "orgConfig.apps.*"

// isAssessedApp reports whether the element is an app that the migration assessment tool has written.
func (e element) isAssessedApp() bool {
	return e.Path == assessedApps || (e.Path == input.Document && assessmentFolder(e.file) == "apps")
}

// elementPaths says where the elements of a JSON file are.
func elementPaths(f *input.File) []string {
	shape := f.Shape()
	if isMavenConfig(shape) {
		return []string{
			"orgConfig.developers[]", "orgConfig.appGroups[]",
			"orgConfig.developerApps.*[]", "orgConfig.appGroupApps.*[]",
			"orgConfig.importKeys.*[]", "orgConfig.importAppGroupAppKeys.*[]",
			// The assessment tool has each entity under its name or id.
			"orgConfig.developers.*", "orgConfig.companies.*", assessedApps,
		}
	}
	if isMaven(f) {
		return []string{"*[]"}
	}

	paths := []string{input.Document, "[]", "[][]"}
	for _, wrapper := range replyWrappers {
		// In a single app, "developer" may be its owner's e-mail.
		if shape.Text(wrapper) == "" {
			paths = append(paths, wrapper+"[]")
		}
	}
	return paths
}

// mentions is a quick test, without decoding, of whether the element may have the field at any depth.
func (e element) mentions(quotedField string) bool { return bytes.Contains(e.Raw, []byte(quotedField)) }

// ownerKind returns the kind of owner that the element is, or "" if it is none.
func (e element) ownerKind() sources.OwnerKind {
	switch e.Path {
	case "developer[]", "orgConfig.developers[]", "orgConfig.developers.*":
		return sources.Developer
	case "appGroups[]", "company[]", "orgConfig.appGroups[]", "orgConfig.companies.*":
		return sources.AppGroup
	case input.Document, "[]":
		return e.ownerKindByFields()
	}
	return ""
}

// groupFiles are the files in which whatever has a name is an AppGroup or a company.
var groupFiles = []string{"appgroups.json", "companies.json", "company"}

func (e element) ownerKindByFields() sources.OwnerKind {
	if e.mentions(`"consumerKey"`) {
		return ""
	}
	var fields struct{ AppID, Name, Email, AppGroupID, ChannelID, ChannelURI, Organization input.Text }
	_ = e.Decode(&fields) // a field that does not fit stays empty

	hasGroupField := fields.AppGroupID+fields.ChannelID+fields.ChannelURI+fields.Organization != ""
	inGroupFile := slices.Contains(groupFiles, baseName(e.file)) || assessmentFolder(e.file) == "companies"
	looksLikeGroup := hasGroupField || inGroupFile
	switch {
	case fields.AppID != "":
		return ""
	case fields.Name == "" && fields.Email != "":
		return sources.Developer
	case fields.Name != "" && looksLikeGroup:
		return sources.AppGroup
	}
	return ""
}

// asReplyRemainder reports whether the element is what is left of a reply beside its list, and not a single app.
func (e element) asReplyRemainder() (morePages, ok bool) {
	if e.Path != input.Document {
		return false, false
	}
	var fields struct{ Name, AppID, NextPageToken input.Text }
	if e.Decode(&fields) != nil {
		return false, false
	}
	isApp := fields.Name != "" || fields.AppID != "" || e.mentions(`"consumerKey"`)
	return fields.NextPageToken != "", !isApp
}

// app decodes the element as an app. The Maven plugin writes an app's name and one key side by side.
func (e element) app() appJSON {
	app := decodeApp(e.Raw)
	if app.Keys != nil {
		return app
	}

	var flat struct{ ConsumerKey, ConsumerSecret json.RawMessage }
	_ = e.Decode(&flat) // decodeApp has noted what is malformed
	hasKeyFields := flat.ConsumerKey != nil || flat.ConsumerSecret != nil
	if hasKeyFields || e.isMavenKey() {
		var key keyJSON
		_ = key.UnmarshalJSON(e.Raw) // never fails
		app.Keys = []keyJSON{key}
		// These are the key's, not the app's.
		app.Status = ""
		app.Attributes = nil
	}
	return app
}

// isMaven reports whether the element is listed under its owner's name, as only the Maven plugin does it.
func (e element) isMaven() bool { return strings.HasSuffix(e.Path, "*[]") }

// isMavenKey reports whether the element is in one of the Maven plugin's lists of keys, not of apps.
func (e element) isMavenKey() bool {
	if !e.isMaven() {
		return false
	}
	if e.Path == "*[]" {
		return strings.HasPrefix(baseName(e.file), "import")
	}
	return strings.HasPrefix(e.Path, "orgConfig.import")
}

// mavenOwner returns the owner of an element for which isMaven holds.
func (e element) mavenOwner() ownerRef {
	name := e.Names[0]
	if strings.Contains(name, "@") {
		return developerRef(name)
	}

	// The list is named by its path in edge.json, or else by its file.
	list := strings.ToLower(e.Path) + baseName(e.file)
	forDevelopers := strings.Contains(list, "importkeys") || strings.Contains(list, "developerapps")
	if forDevelopers && !strings.Contains(list, "appgroup") {
		return developerRef(name)
	}
	return groupRef(name)
}

package apigee

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

func detect(f *input.File) bool { return isExport(f) || isSettings(f) || mergedKeysOf(f) != "" }

// isExport recognises the files that may hold owners, apps, keys or products.
func isExport(f *input.File) bool {
	if isGroupExport(f) {
		return true
	}
	shape := f.Shape()
	if shape.Syntax != input.JSON {
		return shape.Syntax != input.XML && (isTable(f) || isAppTable(f))
	}
	hasEntities := hasApps(shape) || hasOwners(shape) || hasProducts(shape)
	return hasEntities || isMaven(f) || isTerraform(shape) || isKnownByName(f)
}

// isGroupExport recognises the files of apigeecli that hold AppGroup apps, which may be just null.
func isGroupExport(f *input.File) bool {
	name := baseName(f)
	return strings.HasSuffix(name, groupAppsSuffix) || name == "appgroupsapp.json"
}

// groupAppsSuffix follows the AppGroup's name in the name of such a file.
const groupAppsSuffix = "__apps.json"

func baseName(f *input.File) string { return strings.ToLower(filepath.Base(f.Name)) }

// isKnownByName recognises exports that hold too little to be told by their content alone.
func isKnownByName(f *input.File) bool {
	shape := f.Shape()
	if assessmentFolder(f) == "companies" {
		return shape.Has("name")
	}
	isEmpty := !shape.HasAny("*", "[].*")
	switch baseName(f) {
	case "appgroups.json", "companies.json":
		return isEmpty || shape.Has("[].name")
	case "developers.json":
		return isEmpty
	case "apps.json":
		return shape.Text("[]") != "" // a list of names or ids
	}
	return false
}

func hasApps(shape *input.Shape) bool {
	for _, prefix := range []string{"", "[].", "[][].", "app[].", "appGroupApps[]."} {
		if hasAppAt(shape, prefix) {
			return true
		}
	}
	return shape.HasAny("app[].appId", "appGroupApps")
}

// hasAppAt reports whether the fields that start with prefix are those of an app.
func hasAppAt(shape *input.Shape, prefix string) bool {
	if shape.Has(prefix+"credentials[].consumerKey") || holdsCredentials(shape.Text(prefix+"credentials")) {
		return true
	}
	if !shape.Has(prefix + "name") {
		return false
	}
	if !shape.Has(prefix + "appId") {
		return hasAppRequestAt(shape, prefix)
	}
	if shape.Has(prefix + "credentials") {
		return true
	}
	// An app with no keys. A row of the native format may have these fields too, but has a key beside them.
	namesOwner := shape.HasAny(prefix+"developerId", prefix+"appGroup", prefix+"companyName")
	return namesOwner && !hasKeyField(shape, prefix)
}

// hasAppRequestAt recognises an app as it is written to be created: with no id, and no field that could be a key.
func hasAppRequestAt(shape *input.Shape, prefix string) bool {
	for _, name := range shape.Names(prefix) {
		if !isAppField(name) || strings.EqualFold(name, "credentials") {
			return false
		}
	}
	return shape.HasAny(prefix+"developerId", prefix+"appGroup", prefix+"companyName", prefix+"apiProducts")
}

// appFields are those of an app in X and Edge, and the parts of its address, which a query tool adds.
var appFields = strings.Fields(`name status attributes callbackUrl credentials apiProducts scopes keyExpiresIn
	appId appFamily accessType developerId developerEmail appGroup companyName
	createdAt createdBy lastModifiedAt lastModifiedBy organizationsId appsId`)

func isAppField(name string) bool { return columnOf(appFields, name) >= 0 }

func hasOwners(shape *input.Shape) bool {
	for _, prefix := range []string{"", "[]."} {
		isOwner := hasDeveloperAt(shape, prefix) || hasGroupAt(shape, prefix)
		if isOwner && !hasKeyField(shape, prefix) {
			return true
		}
	}
	if shape.HasAny("developer[].email", "appGroups[].name", "company[].name") {
		return true
	}
	// A reply that lists no developer. Where "developer" is text, it is some key's owner.
	hasDeveloperList := shape.Has("developer") && shape.Text("developer") == ""
	return hasDeveloperList && !hasKeyField(shape, "")
}

func hasDeveloperAt(shape *input.Shape, prefix string) bool {
	if !shape.Has(prefix + "email") {
		return false
	}
	return shape.Has(prefix+"developerId") || shape.Has(prefix+"userName", prefix+"firstName", prefix+"lastName")
}

func hasGroupAt(shape *input.Shape, prefix string) bool {
	if !shape.Has(prefix + "name") {
		return false
	}
	isAppGroup := shape.HasAny(prefix+"appGroupId", prefix+"channelId", prefix+"channelUri")
	isCompany := shape.Has(prefix+"organization", prefix+"status")
	return isAppGroup || isCompany
}

// keyFields are names under which other formats keep a key.
var keyFields = []string{"key", "consumerKey", "consumer_key", "apiKey", "api_key", "client_id", "clientId", "keysId"}

func hasKeyField(shape *input.Shape, prefix string) bool {
	return slices.ContainsFunc(keyFields, func(field string) bool { return shape.Has(prefix + field) })
}

// isMaven recognises the Maven plugin's edge.json, and its files that list apps or keys under each owner's name.
func isMaven(f *input.File) bool {
	shape := f.Shape()
	if isMavenConfig(shape) || isMavenListWithoutKeys(f) {
		return true
	}
	listsApps := shape.Has("*[].name") && shape.HasAny("*[].consumerKey", "*[].apiProducts")
	if !listsApps || shape.HasAny("credentials", "*[].credentials") {
		return false
	}
	// Other JSON may wrap a list of keys in an object too, but under a common word, or with the owner or app in each.
	hasCommonWrapper := shape.HasAny("keys[]", "data[]", "items[]", "records[]", "results[]", "rows[]", "apps[]")
	hasForeignField := shape.HasAny("*[].key", "*[].app", "*[].appsId", "*[].developer", "*[].developerEmail", "*[].appgroup")
	return !hasCommonWrapper && !hasForeignField
}

// mavenLists are the files that have a list under each owner's name.
var mavenLists = []string{"developerapps.json", "appgroupapps.json", "importkeys.json", "importappgroupappkeys.json"}

// isMavenListWithoutKeys recognises such a file where it shows neither keys nor products, as Sackmesser's
// developerApps.json does. It may even start with nothing but owners whose lists are empty.
func isMavenListWithoutKeys(f *input.File) bool {
	shape := f.Shape()
	owners := shape.Names(input.Document)
	if len(owners) == 0 || hasApps(shape) || hasKeyField(shape, "*[].") {
		return false
	}
	hasOnlyLists := shape.Text("*") == "" && !shape.Has("*.*")
	listsApps := shape.Has("*[].name") || !shape.Has("*[]")
	isNoEmail := func(name string) bool { return !strings.Contains(name, "@") }
	namesOwners := slices.Contains(mavenLists, baseName(f)) || !slices.ContainsFunc(owners, isNoEmail)
	return hasOnlyLists && listsApps && namesOwners
}

// isMavenConfig recognises edge.json, which holds all that the Maven plugin sets up,
// and the assessment tool's export_data.json, which has the same two parts.
func isMavenConfig(shape *input.Shape) bool { return shape.HasAny("orgConfig", "envConfig") }

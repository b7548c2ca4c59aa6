package apigee

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// A fileTally counts what the files of a source, taken together, hold and lack.
type fileTally struct {
	keys          int
	keylessApps   int
	ownerlessApps int
	// appsWithoutDetails are those of apigeecli's export of AppGroup apps that no other file completes.
	appsWithoutDetails int
	// unknownOwners are named by an app, and described by no file.
	unknownOwners map[ownerRef]bool
	// hasUnexpiredKey holds every owner that has a key.
	hasUnexpiredKey map[ownerRef]bool

	// These count what an export has dropped.
	appsWithoutStatus        map[appRef]bool
	keysWithoutProductStatus int
	companiesWithoutMembers  map[ownerRef]bool

	// These are passed over.
	settingsFiles   []string
	workingCopies   int
	unreadColumns   map[string]bool
	unreadResources int

	hasTerraform  bool
	terraformOrgs map[string]bool
}

func newFileTally() fileTally {
	return fileTally{
		unknownOwners:           map[ownerRef]bool{},
		hasUnexpiredKey:         map[ownerRef]bool{},
		appsWithoutStatus:       map[appRef]bool{},
		companiesWithoutMembers: map[ownerRef]bool{},
		unreadColumns:           map[string]bool{},
		terraformOrgs:           map[string]bool{},
	}
}

// addKeys counts the records of one app.
func (t *fileTally) addKeys(owner ownerRef, records []sources.Record) {
	t.keys += len(records)
	isUnexpired := func(r sources.Record) bool { return r.ExpiresAt.IsZero() || r.ExpiresAt.After(time.Now()) }
	t.hasUnexpiredKey[owner] = t.hasUnexpiredKey[owner] || slices.ContainsFunc(records, isUnexpired)
}

// addLosses notes what the tool that wrote the app has dropped.
func (t *fileTally) addLosses(e element, app appJSON, owner ownerRef) {
	if app.isExported() && app.Status == "" {
		t.appsWithoutStatus[appRef{owner: owner, name: app.Name}] = true
	}
	for _, key := range app.Keys {
		lacksStatus := func(grant grantJSON) bool { return grant.Status == "" }
		if key.isExported() && slices.ContainsFunc(key.Products, lacksStatus) {
			t.keysWithoutProductStatus++
		}
	}
	for _, column := range e.unreadColumns {
		t.unreadColumns[column] = true
	}
	if app.CompanyName != "" && e.isAssessedApp() {
		t.companiesWithoutMembers[owner] = true
	}
	if e.Path == terraformApp {
		var fields struct{ OrgID input.Text }
		_ = e.Decode(&fields) // a field that does not fit stays empty
		t.terraformOrgs[strings.TrimPrefix(string(fields.OrgID), "organizations/")] = true
	}
}

// warn tells the operator what is lacking, and how to export it.
func (t *fileTally) warn(sink sources.Sink, owners *directory) {
	t.warnOfKeyless(sink, owners)
	t.warnOfLosses(sink)
	t.warnOfUnread(sink)
}

func (t *fileTally) warnOfKeyless(sink sources.Sink, owners *directory) {
	const howToExport = "apigeecli apps export writes apps.json, and so does GET /apps?expand=true&includeCred=true"
	switch {
	case t.keys == 0 && t.keylessApps > 0:
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"The Apigee files list %s without credentials. Export them with their keys: "+howToExport+".",
			display.Count(t.keylessApps, "app"))
	case t.keys == 0 && t.hasTerraform:
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"The Terraform state has no google_apigee_developer_app, the one resource whose keys are read. "+
				"Read the gateway itself, or export its keys.")
	case t.keys == 0:
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"The Apigee files hold at most owners and settings. Keys come with the apps: "+howToExport+
				"; the Maven plugin has them in importKeys.json.")
	case t.keylessApps > 0:
		adapter.WarnSource(sink, reason.NotCarried, "",
			"Apps that are listed without a key do not move: %s.", display.Number(t.keylessApps))
	}
	if t.keys == 0 {
		return
	}

	var keyless, expired int
	for owner := range owners.owners {
		hasUnexpiredKey, hasKey := t.hasUnexpiredKey[owner]
		switch {
		case !hasKey:
			keyless++
		case !hasUnexpiredKey:
			expired++
		}
	}
	const advice = " Create them in Apigee if they are needed."
	adapter.WarnCount(sink, keyless, "owner", reason.NotCarried,
		"Only what holds a key moves, which leaves %s without a key behind."+advice)
	adapter.WarnCount(sink, expired, "owner", reason.NotCarried,
		"Expired keys do not move, which leaves %s with no other key behind."+advice)
}

func (t *fileTally) warnOfLosses(sink sources.Sink) {
	adapter.WarnCount(sink, len(t.unknownOwners), "owner", reason.DoubtfulSource,
		"No file has the status or attributes of %s, and an inactive one would arrive active. "+
			"Put developers.json, appgroups.json or companies.json beside the apps.")
	adapter.WarnCount(sink, t.ownerlessApps, "app", reason.DoubtfulSource,
		"The files name no owner for %s. The Maven plugin exports keys so, and without status or expiry: "+
			"a revoked key would arrive approved. Read the organization itself with apigee:ORG, or pass --owner.")
	adapter.WarnCount(sink, t.appsWithoutDetails, "app", reason.NotCarried,
		"apigeecli exports AppGroup apps without attributes and callback URL, so any that %s had do not move. "+
			"To get them, add apps.json or read the organization itself with apigee:ORG.")
	adapter.WarnCount(sink, len(t.appsWithoutStatus), "app", reason.DoubtfulSource,
		"No file has the status of %s, and a revoked one would arrive approved. "+
			"Export the apps with their status; beside importKeys.json, it is in developerApps.json.")
	adapter.WarnCount(sink, t.keysWithoutProductStatus, "key", reason.DoubtfulSource,
		"The product statuses of %s were lost in the export, so a revoked or pending product would arrive approved. "+
			"Sackmesser exports keys so, and leaves out those of companies and AppGroups. "+
			"Read the organization itself with apigee:ORG or edge:ORG.")
	adapter.WarnCount(sink, len(t.companiesWithoutMembers), "team", reason.NotCarried,
		"The assessment tool does not export a company's members, so those of %s do not move. "+
			"To get them, read the organization itself with edge:ORG.")

	if len(t.terraformOrgs) > 0 {
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"A Terraform state has only the apps that Terraform manages, as it last saw them: a key that was revoked since "+
				"would arrive approved. Run terraform apply -refresh-only first, or read the organization itself with apigee:ORG.")
	}
	if len(t.terraformOrgs) > 1 {
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"The Terraform state has apps of %s, whose keys would all arrive in one. To keep them apart, read each with apigee:ORG.",
			display.Count(len(t.terraformOrgs), "organization"))
	}
}

func (t *fileTally) warnOfUnread(sink sources.Sink) {
	if len(t.settingsFiles) > 0 {
		adapter.WarnSource(sink, reason.NotCarried, "",
			"The organization's other settings do not move, which leaves %s unread, such as %s.",
			display.Count(len(t.settingsFiles), "file"), t.settingsFiles[0])
	}
	// Some of these files have a key for a name.
	adapter.WarnCount(sink, t.workingCopies, "file", reason.NotCarried,
		"Not read: %s in Sackmesser's temp folder, which it has merged into its config folder.")
	if len(t.unreadColumns) > 0 {
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"These columns are no fields of an app, and are not read: %s. If one switches keys off, they would arrive approved.",
			strings.Join(slices.Sorted(maps.Keys(t.unreadColumns)), ", "))
	}
	adapter.WarnCount(sink, t.unreadResources, "Terraform resource", reason.DoubtfulSource,
		"Not read: %s with a consumer_key, as it is deposed or no google_apigee_developer_app. "+
			"Read the organization itself with apigee:ORG or edge:ORG.")
}

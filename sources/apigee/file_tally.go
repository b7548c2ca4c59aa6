package apigee

import (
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
}

// warn tells the operator what is lacking, and how to export it.
func (t fileTally) warn(sink sources.Sink) {
	const howToExport = "apigeecli apps export writes apps.json, and so does GET /apps?expand=true&includeCred=true"
	switch {
	case t.keys == 0 && t.keylessApps > 0:
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"The Apigee files list %s without credentials. Export them with their keys: "+howToExport+".",
			display.Count(t.keylessApps, "app"))
	case t.keys == 0:
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"The Apigee files hold at most owners and settings. Keys come with the apps: "+howToExport+
				"; the Maven plugin has them in importKeys.json.")
	case t.keylessApps > 0:
		adapter.WarnSource(sink, reason.NotCarried, "",
			"Apps that are listed without a key do not move: %s.", display.Number(t.keylessApps))
	}

	adapter.WarnCount(sink, len(t.unknownOwners), "owner", reason.DoubtfulSource,
		"No file has the status or attributes of %s, and an inactive one would arrive active. "+
			"Put developers.json, appgroups.json or companies.json beside the apps.")
	adapter.WarnCount(sink, t.ownerlessApps, "app", reason.DoubtfulSource,
		"The files name no owner for %s. The Maven plugin exports keys so, and without status or expiry: "+
			"a revoked key would arrive approved. Read the organization itself with apigee:ORG, or pass --owner.")
	adapter.WarnCount(sink, t.appsWithoutDetails, "app", reason.NotCarried,
		"apigeecli exports AppGroup apps without attributes and callback URL, so any that %s had do not move. "+
			"To get them, add apps.json or read the organization itself with apigee:ORG.")
}

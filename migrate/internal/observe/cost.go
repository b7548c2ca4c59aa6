package observe

import "github.com/keyhaul/keyhaul/sources"

// CallsToObserve estimates the calls of a later pass over so many keys and apps, once the org has them all.
func (o *Observer) CallsToObserve(keys, apps int) int {
	// An owner and an app for each.
	oneByOne := 2 * apps
	if keys <= fewReads {
		return oneByOne
	}
	// A page of owners and a page of apps for each 1,000, and those that end the lists.
	listings := 3 + apps/500
	if o.listWasCutShort {
		return listings + keys/8 + apps
	}
	return min(oneByOne, listings)
}

// CallsToListApps is the fewest calls that list an owner's apps. A developer's list ends only with a page that has nothing new.
func CallsToListApps(kind sources.OwnerKind) int {
	if kind == sources.Developer {
		return 2
	}
	return 1
}

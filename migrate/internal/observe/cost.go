package observe

import (
	"cmp"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

const (
	usualPageSize = 1000
	// Apigee cuts the list of one developer's apps shorter.
	developerAppsPageSize = 100
	// A list that is paged by key ends only with a page that has nothing new.
	callsToEndAppList = 1
)

func callsToEndList(kind sources.OwnerKind) int {
	if kind == sources.Developer {
		return 1
	}
	return 0
}

// CallsToListApps is the calls that list an owner's apps, if it has so many.
func CallsToListApps(kind sources.OwnerKind, apps int) int {
	pageSize := usualPageSize
	if kind == sources.Developer {
		pageSize = developerAppsPageSize
	}
	return pagesFor(apps, pageSize) + callsToEndList(kind)
}

func pagesFor(things, pageSize int) int { return max(1, (things+pageSize-1)/pageSize) }

// An Outlook is how a job is to leave the org, as far as that bears on the cost of reading it.
type Outlook struct {
	// Apps counts the wanted apps that the org will have, and NewApps those of them that it lacks so far.
	Apps, NewApps int
	NewOwners     map[sources.OwnerKind]int
	// AddsKeys is set if a key is created, and LeavesKeyOut if a valid key stays out of the org.
	AddsKeys, LeavesKeyOut bool
	// HidesApp is set if an app that the job writes to ends up revoked, or with no approved key.
	HidesApp bool
}

// A recheck is the forecast of a pass over the whole source, after the job.
type recheck struct {
	observer *Observer
	tally    *Tally
	outlook  Outlook

	// listings has the calls of each of those that the survey makes side by side.
	listings []int
	// ownerReads and appReads come after the survey.
	ownerReads, appReads int
}

// CostToVerify forecasts the pass that checks a job's work. tally is of this observer's own pass, whose survey it repeats.
func (o *Observer) CostToVerify(tally *Tally, outlook Outlook, pace model.Pace, workers int) (model.Cost, error) {
	// After a resumed pass, the views have only what was not saved.
	if err := o.stage.PublishWanted(false); err != nil {
		return model.Cost{}, err
	}
	r := recheck{observer: o, tally: tally, outlook: outlook}
	for kind := range tally.owners {
		if err := r.countOwners(kind); err != nil {
			return model.Cost{}, err
		}
	}
	if err := r.countApps(); err != nil {
		return model.Cost{}, err
	}

	survey := model.NewSchedule(len(r.listings))
	for _, calls := range r.listings {
		survey.Add(calls)
	}
	walk := model.NewSchedule(workers)
	for i := range max(r.ownerReads, r.appReads) {
		if i < min(r.ownerReads, r.appReads) {
			walk.Add(2)
		} else {
			walk.Add(1)
		}
	}
	return survey.Cost(pace).Plus(walk.Cost(pace)), nil
}

func (r *recheck) countOwners(kind sources.OwnerKind) error {
	const query = `SELECT count(DISTINCT owner) FROM wanted_by_owner WHERE kind = ?`
	wanted, err := r.observer.cache.file.Count(query, string(kind))
	if err != nil {
		return err
	}
	if wanted <= fewReads {
		for range wanted {
			r.listings = append(r.listings, 1)
		}
		return nil
	}

	tally, created := r.tally.owners[kind], r.outlook.NewOwners[kind]
	list := laterList{before: &tally.listTally, wanted: wanted, added: created, callsToEnd: callsToEndList(kind)}
	r.listings = append(r.listings, list.calls(true))

	// An owner that had to be read by itself will be again. A full list has spared the reads of those that it lacked.
	r.ownerReads += int(tally.singleReads.Load())
	if tally.anyBare.Load() && tally.ended.Load() {
		r.ownerReads += created
	}
	return nil
}

func (r *recheck) countApps() error {
	keys, err := r.observer.cache.file.Count(`SELECT count(*) FROM wanted_by_owner`)
	if err != nil {
		return err
	}
	if keys <= fewReads {
		r.appReads, err = r.callsToReadApps()
		return err
	}
	if r.observer.listWasCutShort {
		r.listings = append(r.listings, int(r.tally.liveApps.calls.Load()))
		return r.countUnlistedApps(keys)
	}

	list := laterList{before: &r.tally.liveApps, wanted: r.outlook.Apps, added: r.outlook.NewApps, callsToEnd: callsToEndAppList}
	mayEndEarly := !r.observer.stage.HasInactiveOwner && !r.outlook.LeavesKeyOut
	live := list.calls(mayEndEarly)
	// The other views follow the first, side by side.
	others := r.callsForOtherViews()
	views := len(apigee.Views) - 1
	r.listings = append(r.listings, live+others/views, others-others/views)
	return nil
}

// callsForOtherViews is zero if the first view will show every wanted key.
func (r *recheck) callsForOtherViews() int {
	before := int(r.tally.otherViews.calls.Load())
	calls := max(before, (len(apigee.Views)-1)*(1+callsToEndAppList))
	hidesKeys := before > 0 && !r.outlook.AddsKeys
	missesKeys := hidesKeys || r.outlook.HidesApp || r.outlook.LeavesKeyOut
	if missesKeys {
		return calls
	}
	return 0
}

// countUnlistedApps is for an org-wide list that will again show only some of the wanted keys, or none.
func (r *recheck) countUnlistedApps(keys int) error {
	const query = `SELECT count(*) FROM wanted_by_key WHERE fingerprint NOT IN (SELECT fingerprint FROM org_keys)`
	unlisted, err := r.observer.cache.file.Count(query)
	if err != nil {
		return err
	}
	all, err := r.callsToReadApps()
	r.appReads = all * unlisted / keys
	return err
}

// callsToReadApps is what Owner.ReadApp takes for all the apps: a call each, unless their owner's list takes fewer.
func (r *recheck) callsToReadApps() (int, error) {
	var owner apigee.OwnerRef
	var large []apigee.OwnerRef
	const query = `SELECT owner, kind FROM wanted_by_owner GROUP BY owner, kind HAVING count(*) > ?`
	dest := []any{&owner.Name, (*string)(&owner.Kind)}
	err := r.observer.cache.file.Lookup(query, []any{2 * worthListing}, dest, func() error {
		large = append(large, owner)
		return nil
	})
	if err != nil {
		return 0, err
	}

	calls := r.outlook.Apps
	for _, owner := range large {
		apps, err := r.observer.stage.CountApps(owner)
		if err != nil {
			return 0, err
		}
		if apps > 2*worthListing {
			calls -= apps - (worthListing - 1) - CallsToListApps(owner.Kind, apps)
		}
	}
	return max(calls, 0), nil
}

// A laterList is a listing that is to be read again, once the job has added to it.
type laterList struct {
	before                    *listTally
	wanted, added, callsToEnd int
}

func (l laterList) calls(mayEndEarly bool) int {
	callsBefore := int(l.before.calls.Load())
	wasDropped := callsBefore > 0 && !l.before.ended.Load()
	size := max(int(l.before.shown.Load())+l.added, l.wanted)
	if wasDropped && size > l.wanted {
		return callsBefore
	}

	pages := pagesFor(size, cmp.Or(int(l.before.pageSize.Load()), usualPageSize))
	// See earlyEnd: the first page by which enough have been shown must be the last.
	showsAllAtOnce := pages == 1 || size == l.wanted
	if mayEndEarly && showsAllAtOnce {
		return pages
	}
	return pages + l.callsToEnd
}

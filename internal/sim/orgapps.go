package sim

import (
	"cmp"
	"slices"
	"strings"
)

// The values of the filter appType.
const (
	developerAppType = "Developer"
	groupAppType     = "AppGroup"
)

// listOrgApps serves the org-wide list of apps.
func listOrgApps(c *call) (reply, *apiError) {
	paging, err := c.readAppPaging()
	if err != nil {
		return reply{}, err
	}
	if limit := c.quirks.AppListTimesOut; limit > 0 && paging.size > limit {
		return reply{}, deadlineExceeded()
	}
	selection, err := c.readAppSelection()
	if err != nil {
		return reply{}, err
	}
	startExists := c.org.apps.find(c.query.Get("startKey")) != nil
	if err := c.checkStartKey(startExists); err != nil {
		return reply{}, err
	}

	found, total := selection.page(&c.org.apps, paging.start, paging.size+1)
	page, token := cutPage(found, paging.size, func(a *app) string { return a.id.String() })
	list := orgAppListJSON{Apps: mapSlice(page, c.encodeListedApp)}
	if !paging.byRows {
		list.Token = token
		list.Total = total
	}
	return success(list)
}

// appPaging is in one of two styles: rows and startKey, or pageSize and pageToken.
type appPaging struct {
	byRows bool
	start  id
	size   int
}

func (c *call) readAppPaging() (appPaging, *apiError) {
	byRows := c.query.Has("rows") || c.query.Get("startKey") != ""
	byToken := c.query.Has("pageSize") || c.query.Get("pageToken") != ""
	if byRows && byToken {
		return appPaging{}, invalid("rows and startKey cannot be combined with pageSize and pageToken")
	}
	sizeParameter, startParameter := "pageSize", "pageToken"
	if byRows {
		sizeParameter, startParameter = "rows", "startKey"
	}

	startID := c.query.Get(startParameter)
	start, valid := parseID(startID)
	if !valid && startID != "" {
		return appPaging{}, invalid("Invalid %s %q", startParameter, startID)
	}
	return appPaging{byRows: byRows, start: start, size: c.pageSize(sizeParameter, maxPage)}, nil
}

// appSelection is what a call to the org-wide list of apps asks for. Empty fields select everything.
type appSelection struct {
	status, keyStatus Status
	appType, name     string
	products          []string
	// candidates are the apps that ids or the filter picked out. Nil means all, and empty none.
	candidates []*app
}

func (c *call) readAppSelection() (appSelection, *apiError) {
	selection := appSelection{
		status:    Status(c.query.Get("status")),
		keyStatus: Status(c.query.Get("keyStatus")),
	}
	if product := c.query.Get("apiProduct"); product != "" {
		selection.products = []string{product}
	}
	if ids := c.idsParameter(); ids != nil {
		selection.narrow(mapSlice(ids, c.org.apps.find)...)
	}
	if filter := c.query.Get("filter"); filter != "" {
		valid := selection.applyFilter(c.org, filter)
		if !valid {
			return appSelection{}, invalid("Invalid filter %q", filter)
		}
	}

	if c.quirks.ListHidesRevokedApps {
		selection.status = cmp.Or(selection.status, Approved)
	}
	if c.quirks.ListHidesAppsWithoutApprovedKey {
		selection.keyStatus = cmp.Or(selection.keyStatus, Approved)
	}
	return selection, nil
}

// applyFilter reads FIELD=VALUE.
func (s *appSelection) applyFilter(org *store, filter string) (valid bool) {
	field, value, _ := strings.Cut(filter, "=")
	switch field {
	case "developerEmail":
		s.narrowToOwner(org.owner(Developer, value))
	case "appGroup":
		s.narrowToOwner(org.owner(AppGroup, value))
	case "appId":
		s.narrow(org.apps.find(value))
	case "consumerKey":
		s.narrow(org.appWithKey(value))
	case "apiProduct":
		s.products = append(s.products, value)
	case "appName":
		s.name = value
	case "status":
		s.status = Status(value)
		return s.status.isApprovedOrRevoked()
	case "appType":
		s.appType = value
		return value == developerAppType || value == groupAppType
	default:
		return false
	}
	return value != ""
}

func (s *appSelection) narrowToOwner(o *owner) {
	if o == nil {
		s.narrow()
		return
	}
	s.narrow(o.apps...)
}

// narrow keeps only the given apps as candidates, skipping nils.
func (s *appSelection) narrow(apps ...*app) {
	kept := []*app{}
	for _, a := range apps {
		isCandidate := s.candidates == nil || slices.Contains(s.candidates, a)
		if a != nil && isCandidate {
			kept = append(kept, a)
		}
	}
	slices.SortFunc(kept, byID)
	s.candidates = slices.Compact(kept)
}

func (s *appSelection) wantsClass(class appClass) bool {
	appType := developerAppType
	if class.has(ofAppGroup) {
		appType = groupAppType
	}
	switch {
	case s.appType != "" && s.appType != appType:
		return false
	case s.status != "" && s.status != approvalStatus(class.has(isRevoked)):
		return false
	case s.keyStatus == Approved:
		return class.has(hasApprovedKey)
	case s.keyStatus == Revoked:
		return class.has(hasRevokedKey)
	}
	return true
}

// wantsApp tests what an app's class does not tell.
func (s *appSelection) wantsApp(a *app) bool {
	for _, product := range s.products {
		if !slices.ContainsFunc(a.keys, func(k *key) bool { return k.hasProduct(product) }) {
			return false
		}
	}
	return s.name == "" || s.name == a.name
}

// page returns the first n selected apps from start, and the listing's totalSize.
func (s *appSelection) page(index *appIndex, start id, n int) (apps []*app, total int) {
	if s.candidates == nil {
		return index.page(start, n, s.wantsClass, s.wantsApp)
	}
	matches := slices.DeleteFunc(s.candidates, func(a *app) bool { return !s.wantsClass(a.class) || !s.wantsApp(a) })
	apps = take(slices.Values(matches), n, func(a *app) bool { return a.id >= start })
	return apps, len(matches)
}

func (c *call) encodeListedApp(a *app) orgAppJSON {
	if !c.isTrue("expand") {
		return orgAppJSON{appJSON: appJSON{AppID: a.id.String()}}
	}
	out := c.encodeOrgApp(a)
	if !c.isTrue("includeCred") && !c.quirks.ExpandIncludesCredentials {
		out.Credentials = nil
	}
	if c.quirks.ListHidesRevokedKeys {
		wanted := cmp.Or(Status(c.query.Get("keyStatus")), Approved)
		out.Credentials = slices.DeleteFunc(out.Credentials, func(k credentialJSON) bool { return k.Status != wanted })
	}
	return out
}

package sim

import (
	"cmp"
	"slices"
	"strings"
)

// appSelection is what a call to the org-wide list of apps asks for. Empty fields select everything.
type appSelection struct {
	status, keyStatus Status
	appType, name     string
	products          []string
	// named, unless nil, holds the only candidates: ids or the filter has picked them out.
	named []*app
}

func (c *call) selectApps() (appSelection, *apiError) {
	s := appSelection{status: Status(c.query.Get("status")), keyStatus: Status(c.query.Get("keyStatus"))}
	if product := c.query.Get("apiProduct"); product != "" {
		s.products = []string{product}
	}
	if ids := c.idsParameter(); ids != nil {
		s.narrow(show(ids, c.org.apps.find)...)
	}
	if filter := c.query.Get("filter"); filter != "" && !s.applyFilter(c.org, filter) {
		return s, invalid("Invalid filter %q", filter)
	}
	if c.quirks.ListHidesRevokedApps {
		s.status = cmp.Or(s.status, Approved)
	}
	if c.quirks.ListHidesAppsWithoutApprovedKey {
		s.keyStatus = cmp.Or(s.keyStatus, Approved)
	}
	return s, nil
}

func (s *appSelection) applyFilter(g *org, filter string) (valid bool) {
	field, value, _ := strings.Cut(filter, "=")
	switch field {
	case "developerEmail":
		s.narrowToOwner(g.owner(Developer, value))
	case "appGroup":
		s.narrowToOwner(g.owner(AppGroup, value))
	case "appId":
		s.narrow(g.apps.find(value))
	case "consumerKey":
		s.narrow(cmp.Or(g.keys[value], &key{}).app)
	case "apiProduct":
		s.products = append(s.products, value)
	case "appName":
		s.name = value
	case "status":
		s.status = Status(value)
		return s.status == Approved || s.status == Revoked
	case "appType":
		s.appType = value
		return value == "Developer" || value == "AppGroup"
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
		if a != nil && (s.named == nil || slices.Contains(s.named, a)) {
			kept = append(kept, a)
		}
	}
	slices.SortFunc(kept, byID)
	s.named = slices.Compact(kept)
}

func (s *appSelection) wantsClass(class appClass) bool {
	return (s.status == "" || s.status == approval(class.has(isRevoked))) &&
		(s.appType == "" || (s.appType == "AppGroup") == class.has(ofAppGroup)) &&
		(s.keyStatus != Approved || class.has(hasApprovedKey)) &&
		(s.keyStatus != Revoked || class.has(hasRevokedKey))
}

func (s *appSelection) wantsApp(a *app) bool {
	for _, product := range s.products {
		if !slices.ContainsFunc(a.keys, func(k *key) bool { return k.grant(product) != "" }) {
			return false
		}
	}
	return s.name == "" || s.name == a.name
}

func (s *appSelection) page(index *appIndex, start id, n int) (apps []*app, total int) {
	if s.named == nil {
		return index.page(start, n, s.wantsClass, s.wantsApp)
	}
	matches := slices.DeleteFunc(s.named, func(a *app) bool { return !s.wantsClass(a.class) || !s.wantsApp(a) })
	return take(slices.Values(matches), n, func(a *app) bool { return a.id >= start }), len(matches)
}

func listOrgApps(c *call) (reply, *apiError) {
	byRows := c.query.Has("rows") || c.query.Get("startKey") != ""
	sizeParameter, startParameter := "pageSize", "pageToken"
	if byRows {
		if c.query.Has("pageSize") || c.query.Get("pageToken") != "" {
			return reply{}, invalid("rows and startKey cannot be combined with pageSize and pageToken")
		}
		sizeParameter, startParameter = "rows", "startKey"
	}
	startID := c.query.Get(startParameter)
	start, valid := parseID(startID)
	if !valid && startID != "" {
		return reply{}, invalid("Invalid %s %q", startParameter, startID)
	}
	selection, err := c.selectApps()
	if err := cmp.Or(err, c.checkStartKey(c.org.apps.find(startID) != nil)); err != nil {
		return reply{}, err
	}
	size := c.pageSize(sizeParameter, maxPage)
	apps, total := selection.page(&c.org.apps, start, size+1)
	page, token := cutPage(apps, size, func(a *app) string { return a.id.String() })
	if byRows {
		token, total = "", 0
	}
	return success(struct {
		Apps  []orgAppJSON `json:"app,omitempty"`
		Token string       `json:"nextPageToken,omitempty"`
		Total int          `json:"totalSize,omitempty"`
	}{show(page, c.showListedApp), token, total})
}

func (c *call) showListedApp(a *app) orgAppJSON {
	if !c.flag("expand") {
		return orgAppJSON{appJSON: appJSON{AppID: a.id.String()}}
	}
	shown := c.showOrgApp(a)
	if !c.flag("includeCred") && !c.quirks.ExpandIncludesCredentials {
		shown.Credentials = nil
	}
	if c.quirks.ListHidesRevokedKeys {
		wanted := cmp.Or(Status(c.query.Get("keyStatus")), Approved)
		shown.Credentials = slices.DeleteFunc(shown.Credentials, func(k credentialJSON) bool { return k.Status != wanted })
	}
	return shown
}

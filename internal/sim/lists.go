package sim

import (
	"slices"
	"strings"
)

// emptyListTotal is the totalSize that Apigee was seen to give for no AppGroups.
const emptyListTotal = -2

func listDevelopers(c *call) (reply, *apiError) {
	developers := &c.org.owners[Developer]
	start := c.query.Get("startKey")
	_, startExists := developers.Get(start)
	if err := c.checkStartKeyAndCount(startExists); err != nil {
		return reply{}, err
	}
	expand, err := c.expandsPage(c.isTrue("expand"))
	if err != nil {
		return reply{}, err
	}

	page := take(ascendFrom(developers, start), c.pageSize("count", maxPage), c.developerFilter())
	encode := c.encodeDeveloper
	if !expand {
		encode = func(o *owner) developerJSON { return developerJSON{Email: o.name} }
	}
	return success(developerListJSON{Developers: mapSlice(page, encode)})
}

func (c *call) developerFilter() func(*owner) bool {
	ids := c.idsParameter()
	appName := c.query.Get("app")
	return func(o *owner) bool {
		if ids != nil && !slices.Contains(ids, o.id.String()) {
			return false
		}
		return appName == "" || o.app(appName) != nil
	}
}

func listDeveloperApps(c *call) (reply, *apiError) {
	start, startExists := c.owner.appPosition(c.query.Get("startKey"))
	if err := c.checkStartKeyAndCount(startExists); err != nil {
		return reply{}, err
	}
	expand, err := c.expandsPage(c.isTrue("expand") || c.isTrue("shallowExpand"))
	if err != nil {
		return reply{}, err
	}

	encode := encodeBareDeveloperApp
	if expand {
		if err := c.checkPermission("developerapps.get"); err != nil {
			return reply{}, err
		}
		encode = c.encodeExpandedDeveloperApp
	}
	page := take(slices.Values(c.owner.apps[start:]), c.pageSize("count", maxDeveloperAppPage), nil)
	return success(developerAppListJSON{Apps: mapSlice(page, encode)})
}

// encodeBareDeveloperApp puts the app's name in appId, as Apigee does.
func encodeBareDeveloperApp(a *app) developerAppJSON {
	return developerAppJSON{appJSON: appJSON{AppID: a.name}}
}

// encodeExpandedDeveloperApp leaves out the keys if the call asks for shallowExpand alone.
func (c *call) encodeExpandedDeveloperApp(a *app) developerAppJSON {
	out := c.encodeDeveloperApp(a)
	if !c.isTrue("expand") {
		out.Credentials = nil
	}
	return out
}

func listGroups(c *call) (reply, *apiError) {
	keep, err := groupFilter(c.query.Get("filter"))
	if err != nil {
		return reply{}, err
	}

	groups := &c.org.owners[AppGroup]
	size := c.pageSize("pageSize", maxPage)
	found := take(ascendFrom(groups, c.query.Get("pageToken")), size+1, keep)
	page, token := cutPage(found, size, func(o *owner) string { return o.name })

	total := groups.Len()
	if len(page) == 0 {
		total = emptyListTotal
	}
	return success(groupListJSON{Groups: mapSlice(page, c.encodeGroup), Token: token, Total: total})
}

// groupFilter reads FIELD=VALUE. With no filter it returns nil, which keeps all.
func groupFilter(filter string) (func(*owner) bool, *apiError) {
	field, value, _ := strings.Cut(filter, "=")
	switch field {
	case "":
		return nil, nil
	case "status":
		return func(o *owner) bool { return o.status() == Status(value) }, nil
	case "channelId":
		return func(o *owner) bool { return o.groupDetails().ChannelID == value }, nil
	case "channelUri":
		return func(o *owner) bool { return o.groupDetails().ChannelURI == value }, nil
	}
	return nil, invalid("Invalid filter %q", filter)
}

func listGroupApps(c *call) (reply, *apiError) {
	start, _ := c.owner.appPosition(c.query.Get("pageToken"))
	size := c.pageSize("pageSize", maxPage)
	found := take(slices.Values(c.owner.apps[start:]), size+1, nil)
	page, token := cutPage(found, size, func(a *app) string { return a.name })
	if !c.query.Has("pageSize") {
		token = "" // only a caller that names a size is told of further pages
	}
	return success(groupAppListJSON{Apps: mapSlice(page, c.encodeGroupApp), Token: token})
}

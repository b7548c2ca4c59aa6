package sim

import (
	"slices"
	"strconv"
	"strings"
)

const (
	maxPage             = 1000
	maxDeveloperAppPage = 100
	emptyListTotal      = -2 // the totalSize that Apigee was seen to give for no AppGroups
)

// pageSize reads a size parameter, cutting it to limit without a word, as Apigee does.
func (c *call) pageSize(parameter string, limit int) int {
	if c.quirks.ShortPages > 0 {
		limit = min(limit, max(c.quirks.ShortPages, 2))
	}
	if n, _ := strconv.Atoi(c.query.Get(parameter)); n > 0 {
		return min(n, limit)
	}
	return limit
}

func show[T, J any](items []T, showOne func(T) J) []J {
	if len(items) == 0 {
		return nil
	}
	shown := make([]J, len(items))
	for i, item := range items {
		shown[i] = showOne(item)
	}
	return shown
}

// cutPage takes up to size+1 items and returns a page and the token for the next.
// The token names the page's last item, so the next page repeats it.
func cutPage[T any](items []T, size int, name func(T) string) (page []T, token string) {
	switch {
	case len(items) <= size:
		return items, ""
	case size == 1: // repeating the only item would never end
		return items[:1], name(items[1])
	}
	return items[:size], name(items[size-1])
}

func (c *call) checkStartKey(exists bool) *apiError {
	if start := c.query.Get("startKey"); start != "" && !exists && c.quirks.StartKeyMustExist {
		return notFound("startKey %s does not exist", start)
	}
	return nil
}

// startKeyPaging checks the paging of developers and of their apps, and says whether the items get expanded.
func (c *call) startKeyPaging(startExists, wantExpand bool) (expand bool, err *apiError) {
	hasStart, hasCount := c.query.Get("startKey") != "", c.query.Has("count")
	if hasStart && !hasCount {
		return false, invalid("startKey must be used together with count")
	}
	if err := c.checkStartKey(startExists); err != nil {
		return false, err
	}
	q := c.quirks
	broken := hasStart && (q.PagedExpandRefused || q.PagedExpandBare) || hasCount && q.CountBreaksExpand
	if wantExpand && broken && !q.PagedExpandBare {
		return false, invalid("expand is not valid with count or startKey")
	}
	return wantExpand && !broken, nil
}

func listDevelopers(c *call) (reply, *apiError) {
	developers, start := &c.org.owners[Developer], c.query.Get("startKey")
	_, exists := developers.Get(start)
	expand, err := c.startKeyPaging(exists, c.flag("expand"))
	if err != nil {
		return reply{}, err
	}
	ids, withApp := c.idsParameter(), c.query.Get("app")
	page := take(from(developers, start), c.pageSize("count", maxPage), func(o *owner) bool {
		return (ids == nil || slices.Contains(ids, o.id.String())) && (withApp == "" || o.app(withApp) != nil)
	})
	showOne := c.showDeveloper
	if !expand {
		showOne = func(o *owner) developerJSON { return developerJSON{Email: o.name} }
	}
	return success(struct {
		Developers []developerJSON `json:"developer,omitempty"`
	}{show(page, showOne)})
}

func (c *call) idsParameter() []string {
	if ids := c.query.Get("ids"); ids != "" {
		return strings.Split(ids, ",")
	}
	return nil
}

func listDeveloperApps(c *call) (reply, *apiError) {
	start, exists := c.owner.appPosition(c.query.Get("startKey"))
	expand, err := c.startKeyPaging(exists, c.flag("expand") || c.flag("shallowExpand"))
	if err == nil && expand {
		err = c.require("developerapps.get")
	}
	if err != nil {
		return reply{}, err
	}
	page := take(slices.Values(c.owner.apps[start:]), c.pageSize("count", maxDeveloperAppPage), nil)
	return success(struct {
		Apps []developerAppJSON `json:"app,omitempty"`
	}{show(page, func(a *app) developerAppJSON {
		if !expand {
			return developerAppJSON{appJSON: appJSON{AppID: a.name}} // the name, whatever the field is called
		}
		shown := c.showDeveloperApp(a)
		if !c.flag("expand") {
			shown.Credentials = nil
		}
		return shown
	})})
}

func listGroups(c *call) (reply, *apiError) {
	keep, err := groupFilter(c.query.Get("filter"))
	if err != nil {
		return reply{}, err
	}
	groups, size := &c.org.owners[AppGroup], c.pageSize("pageSize", maxPage)
	page, token := cutPage(take(from(groups, c.query.Get("pageToken")), size+1, keep), size, func(o *owner) string { return o.name })
	total := groups.Len()
	if len(page) == 0 {
		total = emptyListTotal
	}
	return success(struct {
		Groups []groupJSON `json:"appGroups,omitempty"`
		Token  string      `json:"nextPageToken,omitempty"`
		Total  int         `json:"totalSize"`
	}{show(page, c.showGroup), token, total})
}

func groupFilter(filter string) (func(*owner) bool, *apiError) {
	switch field, value, _ := strings.Cut(filter, "="); field {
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
	page, token := cutPage(take(slices.Values(c.owner.apps[start:]), size+1, nil), size, func(a *app) string { return a.name })
	if !c.query.Has("pageSize") {
		token = ""
	}
	return success(struct {
		Apps  []groupAppJSON `json:"appGroupApps,omitempty"`
		Token string         `json:"nextPageToken,omitempty"`
	}{show(page, c.showGroupApp), token})
}

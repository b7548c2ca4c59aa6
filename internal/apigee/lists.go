package apigee

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"slices"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

const (
	pageSize = "1000"
	// Apigee cuts the list of one developer's apps at 100, whatever is asked for.
	developerAppsPageSize = "100"
)

type ownersReply struct {
	Developer, AppGroups []Owner
	NextPageToken        string
}

func (r ownersReply) page() ([]Owner, string) {
	return append(r.Developer, r.AppGroups...), r.NextPageToken
}

// Owners lists all developers or all AppGroups. Where the org does not expand a
// paged list, developers come bare, unless wanted says that one is worth a call.
func (c *Client) Owners(ctx context.Context, kind sources.OwnerKind, wanted func(OwnerRef) bool) Pages[Owner] {
	name := func(owner Owner) string { return owner.Ref(kind).Name }
	if kind == sources.AppGroup {
		return listing[ownersReply, Owner]{
			permission: "appgroups.list",
			path:       "/appgroups",
			query:      url.Values{"pageSize": {pageSize}},
			id:         name,
		}.byToken(ctx, c)
	}
	return listing[ownersReply, Owner]{
		permission: "developers.list",
		path:       "/developers",
		query:      url.Values{"count": {pageSize}, "expand": {"true"}},
		id:         name,
		needsRead:  func(owner Owner) bool { return owner.IsBare() && wanted(owner.Ref(kind)) },
		read:       func(ctx context.Context, bare Owner) (*Owner, error) { return c.Owner(ctx, bare.Ref(kind)) },
	}.byStartKey(ctx, c)
}

// A listedApp is an App or a RawApp.
type listedApp interface {
	// identity has no name for an app that came bare. In an owner's list, the id then holds the name.
	identity() (id, name string)
}

func (a App) identity() (id, name string) { return a.AppID, a.Name }

func isBare[T listedApp](app T) bool {
	_, name := app.identity()
	return name == ""
}

func idOf[T listedApp](app T) string {
	id, _ := app.identity()
	return id
}

func nameOf[T listedApp](app T) string {
	id, name := app.identity()
	return cmp.Or(name, id)
}

type appsReply[T listedApp] struct {
	App, AppGroupApps []T
	NextPageToken     string
}

func (r appsReply[T]) page() ([]T, string) {
	return append(r.App, r.AppGroupApps...), r.NextPageToken
}

// AppsOf lists all apps of an owner that exists, each with all its keys.
func (c *Client) AppsOf(ctx context.Context, owner OwnerRef) Pages[App] {
	return appsOf[App](ctx, c, owner)
}

func appsOf[T listedApp](ctx context.Context, c *Client, owner OwnerRef) Pages[T] {
	path, err := c.ownerPath(ctx, owner)
	if err != nil {
		return func(yield func([]T, error) bool) { yield(nil, err) }
	}
	list := listing[appsReply[T], T]{permission: owner.appPermission("list"), path: path + "/apps", id: nameOf[T]}
	if owner.isAppGroup() {
		list.query = url.Values{"pageSize": {pageSize}}
		return list.byToken(ctx, c)
	}

	list.query = url.Values{"count": {developerAppsPageSize}, "expand": {"true"}}
	list.needsRead = isBare[T]
	list.read = func(ctx context.Context, bare T) (*T, error) {
		return readApp[T](ctx, c, AppRef{Owner: owner, Name: nameOf(bare)})
	}
	return list.byStartKey(ctx, c)
}

// A View is a pair of statuses by which the org-wide list of apps may filter.
type View struct{ App, Key string }

// Views between them show every key, whichever statuses the org filters by. The first shows the live ones.
var Views = []View{
	{App: "approved", Key: "approved"},
	{App: "approved", Key: "revoked"},
	{App: "revoked", Key: "approved"},
	{App: "revoked", Key: "revoked"},
}

// ErrNoAppList means that this org's list of all apps cannot be had with keys, or not in time. Use AppsOf.
var ErrNoAppList = errors.New("the org does not list its apps with their keys")

// Apps lists the org's apps under one view. An app or key that it shows exists;
// one that it does not show may exist all the same. It may end in ErrNoAppList.
func (c *Client) Apps(ctx context.Context, view View) Pages[App] { return allApps[App](ctx, c, view) }

// AppsInAllViews is Apps for one view after the other, so an app may come more than once.
func (c *Client) AppsInAllViews(ctx context.Context) Pages[App] {
	return func(yield func([]App, error) bool) {
		for _, view := range Views {
			for page, err := range c.Apps(ctx, view) {
				if !yield(page, err) || err != nil {
					return
				}
			}
		}
	}
}

func allApps[T listedApp](ctx context.Context, c *Client, view View) Pages[T] {
	list := listing[appsReply[T], T]{
		permission: "apps.list",
		path:       "/apps",
		query: url.Values{
			"rows":        {pageSize},
			"expand":      {"true"},
			"includeCred": {"true"},
			"status":      {view.App},
			"keyStatus":   {view.Key},
		},
		id:       idOf[T],
		timeouts: &c.appList,
	}
	return func(yield func([]T, error) bool) {
		for page, err := range list.byStartKey(ctx, c) {
			if IsItemError(err) || slices.ContainsFunc(page, isBare[T]) {
				yield(nil, ErrNoAppList)
				return
			}
			if !yield(page, err) {
				return
			}
		}
	}
}

// Holder looks for the app that holds key. Nil does not prove that none does:
// the search may hide revoked things, older orgs lack it, and in large ones it may time out.
func (c *Client) Holder(ctx context.Context, key sources.Secret) (*App, error) {
	if c.keySearch.tooMany() {
		return nil, nil
	}
	req := rest.Request{
		Path: "/apps",
		Query: url.Values{
			"expand":      {"true"},
			"includeCred": {"true"},
			"pageSize":    {"10"},
			"filter":      {"consumerKey=" + key.Reveal()},
		},
		Hide:     []sources.Secret{key},
		Optional: true,
	}
	var reply appsReply[App]
	err := c.call(ctx, "apps.list", req, &reply)
	c.keySearch.note(err)
	if IsItemError(err) {
		return nil, nil
	}

	// An org that ignores the filter lists other apps.
	for _, app := range reply.App {
		if app.Key(key) != nil {
			return &app, nil
		}
	}
	return nil, err
}

type productsReply struct{ APIProduct []Product }

func (r productsReply) page() ([]Product, string) { return r.APIProduct, "" }

// Products lists the API products, less those in Spaces that the caller cannot list.
// Where the org does not expand a paged list, only their names are set.
func (c *Client) Products(ctx context.Context) Pages[Product] {
	return listing[productsReply, Product]{
		permission: "apiproducts.list",
		path:       "/apiproducts",
		query:      url.Values{"count": {pageSize}, "expand": {"true"}},
		id:         func(product Product) string { return product.Name },
		needsRead:  func(Product) bool { return false },
	}.byStartKey(ctx, c)
}

// Product returns nil if there is none.
func (c *Client) Product(ctx context.Context, name string) (*Product, error) {
	path, err := c.childPath(ctx, "/apiproducts", name)
	if err != nil {
		return nil, rest.IgnoreMissing(err)
	}
	return find[Product](ctx, c, "apiproducts.get", rest.Request{Path: path})
}

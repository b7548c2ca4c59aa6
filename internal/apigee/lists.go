package apigee

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

const pageSize = "1000"

// Ref names an owner that was listed as kind.
func (o Owner) Ref(kind sources.OwnerKind) OwnerRef {
	if kind == sources.AppGroup {
		return OwnerRef{kind, o.Name}
	}
	return OwnerRef{kind, o.Email}
}

// IsBare reports whether a listing gave only this developer's e-mail.
func (o Owner) IsBare() bool { return o.Name == "" && o.DeveloperID == "" && o.Status == "" }

// Owners lists all developers or all AppGroups. Where the org does not expand a
// paged list, developers come bare, unless wanted says that one is worth a call.
func (c *Client) Owners(ctx context.Context, kind sources.OwnerKind, wanted func(OwnerRef) bool) Pages[Owner] {
	type reply struct {
		Developer, AppGroups []Owner
		NextPageToken        string
	}
	list := listing[reply, Owner]{
		entries: func(r reply) ([]Owner, string) { return append(r.Developer, r.AppGroups...), r.NextPageToken },
		id:      func(o Owner) string { return o.Ref(kind).Name },
	}
	if kind == sources.AppGroup {
		list.permission, list.path, list.query = "appgroups.list", "/appgroups", url.Values{"pageSize": {pageSize}}
		return list.byToken(ctx, c)
	}
	list.permission, list.path, list.query = "developers.list", "/developers", url.Values{"count": {pageSize}, "expand": {"true"}}
	list.isBare = func(o Owner) bool { return o.IsBare() && wanted(o.Ref(kind)) }
	list.get = func(ctx context.Context, o Owner) (*Owner, error) { return c.Owner(ctx, o.Ref(kind)) }
	return list.byStartKey(ctx, c)
}

// A listedApp is an App or a RawApp.
type listedApp interface {
	// identity has no name for an entry that came bare, and then the id holds the name.
	identity() (id, name string)
}

func (a App) identity() (id, name string) { return a.AppID, a.Name }

func isBare[T listedApp](app T) bool {
	_, name := app.identity()
	return name == ""
}

type appsReply[T listedApp] struct {
	App, AppGroupApps []T
	NextPageToken     string
}

func (r appsReply[T]) entries() ([]T, string) {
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
	list := listing[appsReply[T], T]{
		permission: owner.appPermission() + "list",
		path:       path + "/apps",
		entries:    appsReply[T].entries,
		id: func(app T) string {
			id, name := app.identity()
			return cmp.Or(name, id)
		},
	}
	if owner.Kind == sources.AppGroup {
		list.query = url.Values{"pageSize": {pageSize}}
		return list.byToken(ctx, c)
	}
	list.query, list.isBare = url.Values{"count": {"100"}, "expand": {"true"}}, isBare[T]
	list.get = func(ctx context.Context, bare T) (*T, error) { return readApp[T](ctx, c, AppRef{owner, list.id(bare)}) }
	return list.byStartKey(ctx, c)
}

// A View is a pair of statuses by which the org-wide list of apps may filter.
type View struct{ App, Key string }

// Views between them show every key, whichever statuses the org filters by. The first shows the live ones.
var Views = []View{{"approved", "approved"}, {"approved", "revoked"}, {"revoked", "approved"}, {"revoked", "revoked"}}

// ErrNoAppList means that this org's list of all apps cannot be had with keys. Use AppsOf.
var ErrNoAppList = errors.New("the org does not list its apps with their keys")

// Apps lists the org's apps under one view. An app or key that it shows exists;
// one that it does not show may exist all the same. It may end in ErrNoAppList.
func (c *Client) Apps(ctx context.Context, view View) Pages[App] { return allApps[App](ctx, c, view) }

func allApps[T listedApp](ctx context.Context, c *Client, view View) Pages[T] {
	pages := listing[appsReply[T], T]{
		permission: "apps.list",
		path:       "/apps",
		query:      url.Values{"rows": {pageSize}, "expand": {"true"}, "includeCred": {"true"}, "status": {view.App}, "keyStatus": {view.Key}},
		entries:    appsReply[T].entries,
		id: func(app T) string {
			id, _ := app.identity()
			return id
		},
	}.byStartKey(ctx, c)
	return func(yield func([]T, error) bool) {
		for page, err := range pages {
			if rest.Status(err) == http.StatusBadRequest || rest.IsMissing(err) || slices.ContainsFunc(page, isBare[T]) {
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
// the search may hide revoked things, and older orgs lack it.
func (c *Client) Holder(ctx context.Context, key sources.Secret) (*App, error) {
	var reply appsReply[App]
	err := c.call(ctx, "apps.list", rest.Request{
		Path:  "/apps",
		Query: url.Values{"expand": {"true"}, "includeCred": {"true"}, "pageSize": {"10"}, "filter": {"consumerKey=" + key.Reveal()}},
		Hide:  []sources.Secret{key},
	}, &reply)
	if rest.Status(err)/100 == 4 && !rest.IsStop(err) {
		return nil, nil
	}
	for _, app := range reply.App {
		if app.Key(key) != nil {
			return &app, nil
		}
	}
	return nil, err
}

// Key returns the app's key with this value, or nil. The app may be nil.
func (a *App) Key(value sources.Secret) *Key {
	if a == nil {
		return nil
	}
	if i := slices.IndexFunc(a.Keys, func(k Key) bool { return k.Key.Equal(value) }); i >= 0 {
		return &a.Keys[i]
	}
	return nil
}

// Products lists the API products, less those in Spaces that the caller cannot list.
// Where the org does not expand a paged list, only their names are set.
func (c *Client) Products(ctx context.Context) Pages[Product] {
	type reply struct{ APIProduct []Product }
	return listing[reply, Product]{
		permission: "apiproducts.list",
		path:       "/apiproducts",
		query:      url.Values{"count": {pageSize}, "expand": {"true"}},
		entries:    func(r reply) ([]Product, string) { return r.APIProduct, "" },
		id:         func(p Product) string { return p.Name },
		isBare:     func(Product) bool { return false },
		get:        func(ctx context.Context, p Product) (*Product, error) { return c.Product(ctx, p.Name) },
	}.byStartKey(ctx, c)
}

// Product returns nil if there is none.
func (c *Client) Product(ctx context.Context, name string) (*Product, error) {
	path, err := c.child(ctx, "/apiproducts", name)
	if err != nil {
		return nil, unlessMissing(err)
	}
	return find[Product](ctx, c, "apiproducts.get", rest.Request{Path: path})
}

package threescale

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"strconv"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

const (
	defaultRate = 10
	// pageSize is the most that 3scale gives.
	pageSize = 500
)

// A client calls the Account Management API.
type client struct{ *rest.Client }

func connect(cfg Config) (client, error) {
	if cfg.Token.IsZero() {
		return client{}, errors.New("set KEYHAUL_SOURCE_TOKEN to a 3scale access token with the Account Management API scope")
	}
	portal := strings.TrimSuffix(strings.TrimRight(cfg.URL, "/"), "/admin/api")
	config := rest.Config{Connection: cfg.Connection, Base: portal + "/admin/api", DefaultRate: defaultRate}
	// Basic authentication keeps the token out of URLs, and so out of proxies' logs.
	config.UseBasicAuth("", cfg.Token)

	api, err := rest.New(config)
	return client{api}, err
}

// list shows the visitor every page of the collection at the segments, the last
// of which ends in .json or .xml. It returns the highest total of items that a page stated.
func (c client) list(ctx context.Context, v visitor, segments ...string) (statedItems int, _ error) {
	req := rest.Request{Path: rest.Path(segments...)}
	extension := path.Ext(req.Path)
	if extension == ".xml" {
		req.Accept = "application/xml"
	}
	collection := strings.TrimSuffix(req.Path, extension)

	var previousBody string
	for number := 1; ; number++ {
		req.Query = url.Values{"page": {strconv.Itoa(number)}, "per_page": {strconv.Itoa(pageSize)}}
		data, err := c.Call(ctx, req)
		if err != nil {
			return 0, err
		}
		body := string(data)
		reply := input.FromText(fmt.Sprintf("page %d of /admin/api%s", number, req.Path), body)
		var current page
		v.page = func(p page) { current = p }
		if err := v.walk(reply); err != nil {
			return 0, err
		}

		switch {
		case current.list == "" || !strings.HasSuffix(collection, string(current.list)):
			return 0, reply.Errorf(0, "the reply is not that list; it may come from a proxy")
		case body == previousBody:
			return 0, reply.Errorf(0, "the reply repeats the page before, so the list cannot be read to the end; "+
				"check for a caching proxy")
		case current.items == 0 && number < current.totalPages:
			return 0, reply.Errorf(0, "the page is empty, though the list has %d", current.totalPages)
		}
		statedItems = max(statedItems, current.totalItems)
		if isLastPage(current, number) {
			return statedItems, nil
		}
		previousBody = body
	}
}

func isLastPage(p page, number int) bool {
	if p.totalPages > 0 {
		return number >= p.totalPages
	}
	// Only an exactly full page may have a next: some lists of older versions come whole, however long they are.
	return p.items != pageSize
}

// listApplications reads applications.json or applications.xml, and returns each application once.
func (c client) listApplications(ctx context.Context, name string) ([]application, error) {
	var apps []application
	seen := map[input.Text]bool{}
	collect := visitor{application: func(app application) error {
		if app.ID != "" && seen[app.ID] {
			return nil
		}
		seen[app.ID] = true
		app.origin = sources.Origin{} // a line of a reply is nothing that the operator can look up
		apps = append(apps, app)
		return nil
	}}
	stated, err := c.list(ctx, collect, name)

	// Pages go by offset, so an item that comes or goes meanwhile can hide another.
	if err == nil && len(apps) < stated {
		err = fmt.Errorf("3scale counts %d applications and listed %d; they may have changed while being read, so run again",
			stated, len(apps))
	}
	return apps, err
}

// unavailable reports whether the portal, or a proxy before it, does not offer a list to this token.
func unavailable(err error) bool {
	return rest.Status(err) == http.StatusForbidden || adapter.NotOffered(err)
}

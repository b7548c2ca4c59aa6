package threescale

import (
	"context"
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
	"github.com/keyhaul/keyhaul/sources/internal/threescaledata"
)

// perPage is the most that 3scale gives.
const perPage = 500

type portal struct {
	*rest.Client
	directory *threescaledata.Directory
}

// list shows the visitor every page of the collection at the segments, the last
// of which ends in .json or .xml. It returns the most entries that a page counted.
func (p portal) list(ctx context.Context, visitor threescaledata.Visitor, segments ...string) (counted int, err error) {
	req := rest.Request{Path: rest.Path(segments...)}
	if path.Ext(req.Path) == ".xml" {
		req.Accept = "application/xml"
	}
	var page threescaledata.Page
	visitor.Page = func(p threescaledata.Page) { page = p }
	for number, previous := 1, ""; ; number++ {
		req.Query = url.Values{"page": {strconv.Itoa(number)}, "per_page": {strconv.Itoa(perPage)}}
		body, err := p.Call(ctx, req)
		if err != nil {
			return 0, err
		}
		reply := input.FromText(fmt.Sprintf("page %d of /admin/api%s", number, req.Path), string(body))
		page = threescaledata.Page{}
		if err := visitor.Walk(reply); err != nil {
			return 0, err
		}
		if page.List == "" || !strings.HasSuffix(strings.TrimSuffix(req.Path, path.Ext(req.Path)), page.List) {
			return 0, reply.Errorf(0, "the reply is not that list; it may come from a proxy")
		}
		if string(body) == previous {
			return 0, reply.Errorf(0, "the reply repeats the page before, so the list cannot be read to the end; check for a caching proxy")
		}
		counted, previous = max(counted, page.TotalEntries), string(body)
		switch {
		case page.TotalPages > number && page.Entries == 0:
			return 0, reply.Errorf(0, "the page is empty, though the list has %d", page.TotalPages)
		// Some lists of older versions come whole, however long they are.
		case page.TotalPages <= number && (page.TotalPages > 0 || page.Entries != perPage):
			return counted, nil
		}
	}
}

func (p portal) applications(ctx context.Context, name string) ([]threescaledata.Application, error) {
	var all []threescaledata.Application
	seen := map[input.Text]bool{}
	counted, err := p.list(ctx, threescaledata.Visitor{Application: func(a threescaledata.Application) error {
		if a.ID == "" || !seen[a.ID] {
			seen[a.ID], a.Origin = true, sources.Origin{}
			all = append(all, a)
		}
		return nil
	}}, name)
	// Pages go by offset, so an entry that comes or goes meanwhile can hide another.
	if err == nil && len(all) < counted {
		err = fmt.Errorf("3scale counts %d applications and listed %d; they may have changed while being read, so run again", counted, len(all))
	}
	return all, err
}

// unavailable reports whether the portal, or a proxy before it, does not offer a list to this token.
func unavailable(err error) bool {
	return rest.Status(err) == http.StatusForbidden || adapter.NotOffered(err)
}

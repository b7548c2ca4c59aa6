package apigee

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strconv"

	"github.com/keyhaul/keyhaul/internal/rest"
)

// An edgeList is one collection of Edge's management API.
type edgeList struct {
	path string
	// wrapper is the field that holds the items of an expanded reply.
	wrapper string
	// sizeParam is the query parameter that takes the pageSize.
	sizeParam string
	pageSize  int
	query     url.Values
	// isAllApps marks the org-wide list of apps, which goes by app id and not by name.
	isAllApps bool
	// isOwnersApps marks the list of one owner's apps.
	isOwnersApps bool
}

// An edgeItem is one item of a list.
type edgeItem struct {
	id string
	// raw is nil if the list gave only the id.
	raw []byte
}

// maxStartKeys is how many of a page's last items are tried as the start of the next page.
const maxStartKeys = 5

var errNotExpanded = errors.New("the list of all apps comes without their keys")

// list visits each item once, and returns how many it has seen, even with an error.
//
// The cloud pages by startKey, which is inclusive, and may send fewer items than were asked for though more follow.
// A private cloud sends all at once; in case it does not, it is asked for more all the same. Either way the list ends
// with a page that has nothing new.
func (r *edgeReader) list(ctx context.Context, list edgeList, visit func(raw []byte) error) (int, error) {
	query := url.Values{"expand": {"true"}}
	maps.Copy(query, list.query)
	if r.paged {
		query.Set(list.sizeParam, strconv.Itoa(list.pageSize))
	}

	seen := map[string]bool{}
	var startKeys []string
	for pagesRead := 0; ; pagesRead++ {
		page, err := r.nextPage(ctx, list, query, startKeys)
		if err != nil {
			privateCloudRefusesPaging := !r.paged && pagesRead == 1 && rest.IsMalformed(err)
			if privateCloudRefusesPaging {
				return len(seen), nil
			}
			return len(seen), err
		}

		var unseen []edgeItem
		for _, item := range page {
			if !seen[item.id] {
				seen[item.id] = true
				unseen = append(unseen, item)
			}
		}
		if err := r.visitItems(ctx, list, unseen, visit); err != nil {
			return len(seen), err
		}

		// Asking every owner twice would double the calls, so a private cloud's short list of apps counts as whole.
		isWholeAlready := !r.paged && list.isOwnersApps && len(seen) < list.pageSize
		if len(unseen) == 0 || isWholeAlready {
			return len(seen), nil
		}

		query.Set(list.sizeParam, strconv.Itoa(list.pageSize))
		startKeys = nil
		for _, item := range page[max(0, len(page)-maxStartKeys):] {
			startKeys = append(startKeys, item.id)
		}
	}
}

// nextPage gets the page that starts at the last of startKeys, or the first page if there are none.
// If Edge refuses to expand a paged list, it takes "expand" out of query, for the later pages too.
func (r *edgeReader) nextPage(ctx context.Context, list edgeList, query url.Values, startKeys []string) ([]edgeItem, error) {
	for {
		if len(startKeys) > 0 {
			query.Set("startKey", startKeys[len(startKeys)-1])
		}
		body, err := r.getPage(ctx, list, query)

		asksForExpandedPage := query.Has("expand") && query.Has(list.sizeParam)
		// The list of all apps is of no use without their keys.
		canDropExpand := asksForExpandedPage && !list.isAllApps
		switch {
		case err == nil:
			return list.decodePage(body)
		case rest.IsMissing(err) && len(startKeys) > 1:
			// The item has been deleted since it was listed. The one before it serves as well.
			startKeys = startKeys[:len(startKeys)-1]
		case rest.Status(err) == http.StatusBadRequest && canDropExpand:
			query.Del("expand")
		default:
			return nil, err
		}
	}
}

// getPage makes the call for one page. In the list of all apps, pages shrink once one has timed out.
func (r *edgeReader) getPage(ctx context.Context, list edgeList, query url.Values) ([]byte, error) {
	req := rest.Request{Path: list.path, Query: query, Optional: list.isAllApps}
	// A private cloud might cut its list at a page's size, with no way to ask for the rest.
	if !list.isAllApps || !r.paged {
		return r.client.Call(ctx, req)
	}

	var body []byte
	err := r.appListTimeouts.GetPage(query, func() (err error) {
		body, err = r.client.Call(ctx, req)
		return err
	})
	return body, err
}

// decodePage reads a bare array of ids, or an object with the items under the wrapper.
func (l edgeList) decodePage(body []byte) ([]edgeItem, error) {
	var wrapped map[string]json.RawMessage
	if json.Unmarshal(body, &wrapped) == nil {
		if len(wrapped) == 0 {
			return nil, nil
		}
		body = wrapped[l.wrapper]
	}
	var elements []json.RawMessage
	if json.Unmarshal(body, &elements) != nil {
		return nil, fmt.Errorf("GET %s: the reply is not a list as Edge writes one; check --source-endpoint", l.path)
	}

	page := make([]edgeItem, len(elements))
	for i, raw := range elements {
		page[i] = l.decodeItem(raw)
		if page[i].id == "" {
			return nil, fmt.Errorf("GET %s: an entry has no name", l.path)
		}
	}
	return page, nil
}

func (l edgeList) decodeItem(raw []byte) edgeItem {
	var id string
	if json.Unmarshal(raw, &id) == nil {
		return edgeItem{id: id}
	}

	var names struct{ AppID, Email, Name string }
	_ = json.Unmarshal(raw, &names) // a name that does not fit stays empty
	if l.isAllApps {
		return edgeItem{id: names.AppID, raw: raw}
	}
	return edgeItem{id: cmp.Or(names.Name, names.Email), raw: raw}
}

// visitItems first fetches the items that came as bare ids. It leaves out any that has been deleted since.
func (r *edgeReader) visitItems(ctx context.Context, list edgeList, items []edgeItem, visit func(raw []byte) error) error {
	fetch := func(ctx context.Context, item edgeItem) ([]byte, error) {
		if item.raw != nil {
			return item.raw, nil
		}
		if list.isAllApps {
			return nil, errNotExpanded
		}
		raw, err := r.client.Call(ctx, rest.Request{Path: list.path + rest.Path(item.id)})
		if rest.IsMissing(err) {
			return nil, nil
		}
		return raw, err
	}
	return fetchInOrder(ctx, items, fetch, func(_ edgeItem, raw []byte) error {
		if raw == nil {
			return nil
		}
		return visit(raw)
	})
}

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
	// wrapper is the member that holds the entries of an expanded reply.
	wrapper   string
	sizeParam string
	size      int
	query     url.Values
	// byAppID is for the list of all apps, and ofOwner for that of one owner's.
	byAppID, ofOwner bool
}

// An edgeEntry has no raw form if the list gave only its name.
type edgeEntry struct {
	id  string
	raw []byte
}

const spareStartKeys = 5

var errNotExpanded = errors.New("the list of all apps comes without their keys")

// list visits each entry once, and returns how many there were.
//
// The cloud pages by startKey, which is inclusive, and cuts pages without a
// word. A private cloud sends all at once; in case it does not, it is asked for
// more all the same. Either way the list ends with a page that has nothing new.
func (o *edge) list(ctx context.Context, l edgeList, visit func(raw []byte) error) (int, error) {
	query := url.Values{"expand": {"true"}}
	maps.Copy(query, l.query)
	if o.pages {
		query.Set(l.sizeParam, strconv.Itoa(l.size))
	}
	seen := map[string]bool{}
	// startKeys are the last entries of the last page. If the newest has been deleted since, an older one serves.
	var startKeys []string
	for pages := 0; ; {
		page, err := o.page(ctx, l, query)
		switch refused := rest.Status(err) == http.StatusBadRequest; {
		case rest.IsMissing(err) && len(startKeys) > 1:
			startKeys = startKeys[:len(startKeys)-1]
			query.Set("startKey", startKeys[len(startKeys)-1])
			continue
		case refused && query.Has("expand") && query.Has(l.sizeParam) && !l.byAppID:
			query.Del("expand")
			continue
		case refused && !o.pages && pages == 1:
			return len(seen), nil
		case err != nil:
			return len(seen), err
		}
		var fresh []edgeEntry
		pages, startKeys = pages+1, nil
		for _, entry := range page {
			if startKeys = append(startKeys, entry.id); !seen[entry.id] {
				seen[entry.id], fresh = true, append(fresh, entry)
			}
		}
		if err := o.visitAll(ctx, l, fresh, visit); err != nil || len(fresh) == 0 || !o.pages && l.ofOwner && len(seen) < l.size {
			return len(seen), err
		}
		query.Set(l.sizeParam, strconv.Itoa(l.size))
		query.Set("startKey", startKeys[len(startKeys)-1])
		startKeys = startKeys[max(0, len(startKeys)-spareStartKeys):]
	}
}

// page reads a bare array of names, or an object with the entries under the wrapper.
func (o *edge) page(ctx context.Context, l edgeList, query url.Values) ([]edgeEntry, error) {
	body, err := o.client.Call(ctx, rest.Request{Path: l.path, Query: query})
	if err != nil {
		return nil, err
	}
	var wrapped map[string]json.RawMessage
	if json.Unmarshal(body, &wrapped) == nil {
		if len(wrapped) == 0 {
			return nil, nil
		}
		body = wrapped[l.wrapper]
	}
	var entries []json.RawMessage
	if json.Unmarshal(body, &entries) != nil {
		return nil, fmt.Errorf("GET %s: the reply is not a list as Edge writes one; check --source-endpoint", l.path)
	}
	page := make([]edgeEntry, len(entries))
	for i, raw := range entries {
		var names struct{ AppID, Email, Name string }
		if json.Unmarshal(raw, &page[i].id) != nil {
			_ = json.Unmarshal(raw, &names) // a name that does not fit stays empty
			page[i] = edgeEntry{cmp.Or(names.Name, names.Email), raw}
			if l.byAppID {
				page[i].id = names.AppID
			}
		}
		if page[i].id == "" {
			return nil, fmt.Errorf("GET %s: an entry has no name", l.path)
		}
	}
	return page, nil
}

// visitAll reads the entries that came as bare names, and drops any that has gone since.
func (o *edge) visitAll(ctx context.Context, l edgeList, entries []edgeEntry, visit func(raw []byte) error) error {
	return inOrder(ctx, entries, func(ctx context.Context, entry edgeEntry) ([]byte, error) {
		switch {
		case entry.raw != nil:
			return entry.raw, nil
		case l.byAppID:
			return nil, errNotExpanded
		}
		raw, err := o.client.Call(ctx, rest.Request{Path: l.path + rest.Path(entry.id)})
		if rest.IsMissing(err) {
			return nil, nil
		}
		return raw, err
	}, func(_ edgeEntry, raw []byte) error {
		if raw == nil {
			return nil
		}
		return visit(raw)
	})
}

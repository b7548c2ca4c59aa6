package kong

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// A collection is one list of the Admin API.
type collection struct {
	path string
	// optional is for one that a gateway without its plugin or edition answers with 404.
	optional bool
	// lossIfHidden is set for one that the keys can move without. It says what is lost if a proxy hides the list.
	lossIfHidden string
	// mayBeForbidden extends lossIfHidden to a token that may not read the list.
	mayBeForbidden bool
	// licensed is for one that the Enterprise image refuses without a licence.
	licensed bool
	// oldDataField is what older versions call the rows, in place of "data". They leave it out if there are none.
	oldDataField string
}

// eachRow visits every row of every page, with the time at which it was listed.
func (r *liveReader) eachRow(ctx context.Context, list collection, visit func(input.Value, time.Time) error) error {
	query := url.Values{"size": {"1000"}}
	seenOffsets := map[string]bool{}
	for {
		var reply map[string]json.RawMessage
		err := r.client.JSON(ctx, rest.Request{Path: list.path, Query: query}, &reply)
		listedAt := time.Now()
		if err != nil {
			isFirstPage := len(seenOffsets) == 0
			if isFirstPage && r.tolerate(list, err) {
				return nil
			}
			return withAdvice(err)
		}

		rows, offset, err := list.decodePage(reply)
		if err != nil {
			return fmt.Errorf("kong: GET %s: %w", list.path, err)
		}
		if seenOffsets[offset] {
			return fmt.Errorf("kong: GET %s: the server gives the same offset again", list.path)
		}
		for _, row := range rows {
			if err := visit(input.Value{Raw: row}, listedAt); err != nil {
				return err
			}
			if err := ctx.Err(); err != nil {
				return err
			}
		}

		if offset == "" {
			return nil
		}
		seenOffsets[offset] = true
		query.Set("offset", offset)
	}
}

// eachDecoded is eachRow for a list that decides access, where a row that cannot be read is an error.
func eachDecoded[T any](ctx context.Context, r *liveReader, list collection, visit func(T) error) error {
	return r.eachRow(ctx, list, func(row input.Value, _ time.Time) error {
		var decoded T
		err := row.Decode(&decoded)
		if err == nil {
			err = visit(decoded)
		}
		if err != nil {
			return fmt.Errorf("kong: GET %s: %w", list.path, err)
		}
		return nil
	})
}

// tolerate reports whether a list whose first page failed counts as empty. It warns if the list may only be hidden.
func (r *liveReader) tolerate(list collection, err error) bool {
	status := rest.Status(err)
	if list.optional && status == http.StatusNotFound {
		if !rest.IsMissing(err) {
			adapter.WarnSource(r.sink, reason.DoubtfulSource, "",
				"GET %s got a 404 that is not Kong's own, so that list counts as empty. "+
					"If a proxy hides it, let it through and read again.", list.path)
		}
		return true
	}

	if list.licensed && lacksLicence(err) {
		adapter.WarnSource(r.sink, reason.DoubtfulSource, "",
			"Kong has no Enterprise licence and refuses GET %s, so that list counts as empty. "+
				"If the gateway once had a licence, renew it and read again.", list.path)
		return true
	}

	if list.mayBeForbidden && status == http.StatusForbidden {
		adapter.WarnSource(r.sink, reason.DoubtfulSource, "",
			"GET %s got HTTP 403, so %s. Give the token read access to that list, and read again.", list.path, list.lossIfHidden)
		return true
	}

	if list.lossIfHidden != "" && adapter.NotOffered(err) {
		adapter.WarnSource(r.sink, reason.DoubtfulSource, "",
			"GET %s got HTTP %d, so %s. If a proxy hides that list, let it through and read again.",
			list.path, status, list.lossIfHidden)
		return true
	}
	return false
}

// lacksLicence tells Kong's 403 for want of a licence from RBAC's, behind which there may be keys.
func lacksLicence(err error) bool {
	answer, ok := errors.AsType[*rest.StatusError](err)
	return ok && answer.Status == http.StatusForbidden && strings.Contains(strings.ToLower(answer.Message), "licen")
}

// withAdvice adds to a failed call what the operator can do about it.
func withAdvice(err error) error {
	switch rest.Status(err) {
	case http.StatusForbidden:
		return fmt.Errorf("kong: %w; without this list the keys would be incomplete, so give the token read access to it", err)
	case http.StatusUnauthorized:
		return fmt.Errorf("kong: %w; check KEYHAUL_SOURCE_TOKEN and any --source-header", err)
	}
	return fmt.Errorf("kong: %w", err)
}

var errNotAList = errors.New("the reply is not a list as Kong writes one; check that the address is that of the Admin API")

// decodePage returns a page's rows and the offset of the next page, which is empty on the last one.
func (c collection) decodePage(reply map[string]json.RawMessage) (rows jsonList[json.RawMessage], offset string, err error) {
	data := reply["data"]
	if data == nil {
		data = reply[c.oldDataField]
	}
	if data == nil && c.oldDataField == "" {
		return nil, "", errNotAList
	}

	var next string
	decodes := func(raw json.RawMessage, target any) bool { return raw == nil || json.Unmarshal(raw, target) == nil }
	wellFormed := decodes(data, &rows) && decodes(reply["offset"], &offset) && decodes(reply["next"], &next)
	if !wellFormed {
		return nil, "", errNotAList
	}

	if offset == "" && next != "" {
		// The link itself is never followed: it knows nothing of a proxy's prefix, and may name any host.
		if nextURL, err := url.Parse(next); err == nil {
			offset = nextURL.Query().Get("offset")
		}
		if offset == "" {
			return nil, "", errors.New("the reply says that more pages follow, but gives no offset")
		}
	}
	return rows, offset, nil
}

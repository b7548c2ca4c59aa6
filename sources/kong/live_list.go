package kong

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// A list is one collection of the Admin API.
type list struct {
	path string
	// optional is for one that a gateway without its plugin or edition answers with 404.
	optional bool
	// without says what is lost if the gateway does not offer the list, for one that the keys can move without.
	without string
	// formerName is what older versions call the rows, in place of "data". They leave it out if there are none.
	formerName string
}

// rows visits every row of every page, with the time at which it was listed.
func (g *adminAPI) rows(ctx context.Context, l list, visit func(row input.Value, at time.Time) error) error {
	query := url.Values{"size": {"1000"}}
	offsets := map[string]bool{}
	for {
		var reply map[string]json.RawMessage
		err := g.client.JSON(ctx, rest.Request{Path: l.path, Query: query}, &reply)
		at := time.Now()
		switch status := rest.Status(err); {
		case adapter.NotOffered(err) && l.without != "" && len(offsets) == 0 && (!l.optional || status != http.StatusNotFound):
			g.sink.Warn(sources.Problem{Reason: reason.DoubtfulSource, Message: fmt.Sprintf("GET %s got HTTP %d, so %s. If a proxy hides that list, let it through and read again.", l.path, status, l.without)})
			return nil
		case status == http.StatusNotFound && l.optional && len(offsets) == 0:
			if !rest.IsMissing(err) {
				g.sink.Warn(sources.Problem{
					Reason:  reason.DoubtfulSource,
					Message: fmt.Sprintf("GET %s got a 404 that is not Kong's own, so that list counts as empty. If a proxy hides it, let it through and read again.", l.path),
				})
			}
			return nil
		case status == http.StatusForbidden:
			return fmt.Errorf("kong: %w; without this list the keys would be incomplete, so give the token read access to it", err)
		case status == http.StatusUnauthorized:
			return fmt.Errorf("kong: %w; check KEYHAUL_SOURCE_TOKEN and any --source-header", err)
		case err != nil:
			return fmt.Errorf("kong: %w", err)
		}
		rows, offset, err := l.unpack(reply)
		if err == nil && offsets[offset] {
			err = errors.New("the server gives the same offset again")
		}
		if err != nil {
			return fmt.Errorf("kong: GET %s: %w", l.path, err)
		}
		for _, row := range rows {
			if err := cmp.Or(visit(input.Value{Raw: row}, at), ctx.Err()); err != nil {
				return err
			}
		}
		if offset == "" {
			return nil
		}
		offsets[offset] = true
		query.Set("offset", offset)
	}
}

// unpack takes a page apart. The offset is empty on the last one.
func (l list) unpack(reply map[string]json.RawMessage) (rows jsonList[json.RawMessage], offset string, err error) {
	data := reply["data"]
	if data == nil {
		data = reply[l.formerName]
	}
	var next string
	decodes := func(raw json.RawMessage, target any) bool { return raw == nil || json.Unmarshal(raw, target) == nil }
	if data == nil && l.formerName == "" || !decodes(data, &rows) || !decodes(reply["offset"], &offset) || !decodes(reply["next"], &next) {
		return nil, "", errors.New("the reply is not a list as Kong writes one; check that the address is that of the Admin API")
	}
	if offset == "" && next != "" {
		// The link itself is never followed: it knows nothing of a proxy's prefix, and may name any host.
		if link, err := url.Parse(next); err == nil {
			offset = link.Query().Get("offset")
		}
		if offset == "" {
			return nil, "", errors.New("the reply says that more pages follow, but gives no offset")
		}
	}
	return rows, offset, nil
}

// each visits the rows of a list that decides access, where one that cannot be read is an error.
func each[T any](ctx context.Context, g *adminAPI, l list, visit func(T) error) error {
	return g.rows(ctx, l, func(row input.Value, _ time.Time) error {
		var entity T
		err := row.Decode(&entity)
		if err == nil {
			err = visit(entity)
		}
		if err != nil {
			return fmt.Errorf("kong: GET %s: %w", l.path, err)
		}
		return nil
	})
}

// Package fakekong answers list calls as the Admin API of Kong does, for tests.
package fakekong

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Row is an entity on the wire. It has no type, so that a test can damage it.
type Row map[string]any

// Lists are a workspace's collections by path, such as "/key-auths". Any other path gives 404.
type Lists map[string][]Row

// A TTL shows as the seconds that are left until it, each time it is listed.
type TTL time.Time

// MarshalJSON implements json.Marshaler.
func (t TTL) MarshalJSON() ([]byte, error) {
	return json.Marshal(int(time.Until(time.Time(t)).Seconds()))
}

// ID returns a UUID.
func ID(n int) string { return fmt.Sprintf("00000000-0000-4000-8000-%012d", n) }

// Of returns a link to the entity with ID(n).
func Of(n int) Row { return Row{"id": ID(n)} }

// A Gateway is an http.Handler.
type Gateway struct {
	// Default is the workspace that paths without one lead to.
	Default Lists
	// Workspaces are the others. With none, the gateway is the open-source edition.
	Workspaces map[string]Lists
	// Header must have the value Credential, if it is set.
	Header, Credential string
	// Prefix is what a proxy, or Konnect, puts before each path.
	Prefix string
	// PageSize is the most rows in a page. The default is Kong's 1,000.
	PageSize int
	// Forbidden paths give 403.
	Forbidden []string
	// Old writes empty arrays as {}, and the lists of consumer groups under their former names.
	Old bool
}

func (g Gateway) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	path, prefixed := strings.CutPrefix(req.URL.Path, g.Prefix)
	rows, found := g.find(path)
	size, _ := strconv.Atoi(cmp.Or(req.FormValue("size"), "100"))
	from, validOffset := decodeOffset(req.FormValue("offset"))
	switch {
	case g.Header != "" && req.Header.Get(g.Header) != g.Credential:
		reply(w, http.StatusUnauthorized, Row{"message": "Invalid credentials. Token or User credentials required"})
	case req.Method != http.MethodGet:
		reply(w, http.StatusMethodNotAllowed, Row{"message": "Method not allowed"})
	case slices.Contains(g.Forbidden, path):
		reply(w, http.StatusForbidden, Row{"message": "you do not have permissions to read this resource"})
	case !prefixed || !found:
		reply(w, http.StatusNotFound, Row{"message": "Not found"})
	case size < 1 || size > 1000 || !validOffset || from > len(rows):
		reply(w, http.StatusBadRequest, Row{"message": "invalid size or offset"})
	default:
		reply(w, http.StatusOK, g.page(path, rows, from, min(size, cmp.Or(g.PageSize, size))))
	}
}

func (g Gateway) find(path string) ([]Row, bool) {
	if path == "/workspaces" && g.Workspaces != nil {
		rows := []Row{{"name": "default"}}
		for _, name := range slices.Sorted(maps.Keys(g.Workspaces)) {
			rows = append(rows, Row{"name": name})
		}
		return rows, true
	}
	lists := g.Default
	if name, rest, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/"); g.Workspaces[name] != nil {
		lists, path = g.Workspaces[name], "/"+rest
	}
	rows, found := lists[path]
	return rows, found
}

func (g Gateway) page(path string, rows []Row, from, size int) Row {
	end, name := min(from+size, len(rows)), "data"
	if g.Old && strings.Contains(path, "/consumer_groups") {
		name = path[strings.LastIndex(path, "/")+1:]
	}
	page := Row{name: append([]Row{}, rows[from:end]...), "next": nil}
	if g.Old && from == end {
		page[name] = Row{}
	}
	if end < len(rows) {
		offset := base64.StdEncoding.EncodeToString(fmt.Appendf(nil, offsetFormat, end))
		page["offset"], page["next"] = offset, path+"?offset="+url.QueryEscape(offset)
	}
	return page
}

// In base64 this holds "+" and "/", which must be escaped to come back whole.
const offsetFormat = "~~~???%d"

func decodeOffset(offset string) (from int, ok bool) {
	if offset == "" {
		return 0, true
	}
	text, _ := base64.StdEncoding.DecodeString(offset)
	_, err := fmt.Sscanf(string(text), offsetFormat, &from)
	return from, err == nil
}

func reply(w http.ResponseWriter, status int, body Row) {
	w.Header().Set("Content-Type", "application/json; charset=utf-8")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}

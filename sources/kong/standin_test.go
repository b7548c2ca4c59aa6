package kong_test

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

// A row is an entity on the wire. It has no type, so that a test can damage it.
type row map[string]any

// The lists are a workspace's collections by path, such as "/key-auths". Any other path gives 404.
type lists map[string][]row

// A ttlUntil shows as the seconds that are left until it, each time it is listed.
type ttlUntil time.Time

// MarshalJSON implements json.Marshaler.
func (t ttlUntil) MarshalJSON() ([]byte, error) {
	return json.Marshal(int(time.Until(time.Time(t)).Seconds()))
}

// id returns a UUID.
func id(n int) string { return fmt.Sprintf("00000000-0000-4000-8000-%012d", n) }

// of returns a link to the entity with id(n).
func of(n int) row { return row{"id": id(n)} }

// A standIn answers list calls as the Admin API of Kong does.
type standIn struct {
	// Default is the workspace that paths without one lead to.
	Default lists
	// Workspaces are the others. With none, the gateway is the open-source edition.
	Workspaces map[string]lists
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

func (g standIn) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	path, prefixed := strings.CutPrefix(req.URL.Path, g.Prefix)
	rows, found := g.find(path)
	size, _ := strconv.Atoi(cmp.Or(req.FormValue("size"), "100"))
	from, validOffset := decodeOffset(req.FormValue("offset"))
	validSize := size >= 1 && size <= 1000
	validPage := validSize && validOffset && from <= len(rows)

	switch {
	case g.Header != "" && req.Header.Get(g.Header) != g.Credential:
		reply(w, http.StatusUnauthorized, row{"message": "Invalid credentials. Token or User credentials required"})
	case req.Method != http.MethodGet:
		reply(w, http.StatusMethodNotAllowed, row{"message": "Method not allowed"})
	case slices.Contains(g.Forbidden, path):
		reply(w, http.StatusForbidden, row{"message": "you do not have permissions to read this resource"})
	case !prefixed || !found:
		reply(w, http.StatusNotFound, row{"message": "Not found"})
	case !validPage:
		reply(w, http.StatusBadRequest, row{"message": "invalid size or offset"})
	default:
		reply(w, http.StatusOK, g.page(path, rows, from, min(size, cmp.Or(g.PageSize, size))))
	}
}

func (g standIn) find(path string) ([]row, bool) {
	if path == "/workspaces" && g.Workspaces != nil {
		rows := []row{{"name": "default"}}
		for _, name := range slices.Sorted(maps.Keys(g.Workspaces)) {
			rows = append(rows, row{"name": name})
		}
		return rows, true
	}
	workspace := g.Default
	name, below, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	if g.Workspaces[name] != nil {
		workspace = g.Workspaces[name]
		path = "/" + below
	}
	rows, found := workspace[path]
	return rows, found
}

func (g standIn) page(path string, rows []row, from, size int) row {
	end := min(from+size, len(rows))
	name := "data"
	if g.Old && strings.Contains(path, "/consumer_groups") {
		name = path[strings.LastIndex(path, "/")+1:]
	}
	page := row{name: append([]row{}, rows[from:end]...), "next": nil}
	if g.Old && from == end {
		page[name] = row{}
	}
	if end < len(rows) {
		offset := base64.StdEncoding.EncodeToString(fmt.Appendf(nil, offsetFormat, end))
		page["offset"] = offset
		page["next"] = path + "?offset=" + url.QueryEscape(offset)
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

func reply(w http.ResponseWriter, status int, body row) {
	w.Header().Set("Content-Type", "application/json; charset=utf-8")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}

package modeltest

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/keyhaul/keyhaul/internal/sim"
)

// A call is one request of the job's, in the words of a history.
type call struct {
	request *http.Request
	body    []byte
	// step is a verb and a noun, such as "revoke key".
	step                     string
	owner, app, key, product string
}

func readCall(r *http.Request) (*call, error) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return nil, err
	}
	c := &call{request: r.Clone(context.Background()), body: body}
	var fields struct{ Action, ConsumerKey, Name, Email string }
	_ = json.Unmarshal(body, &fields) // many calls have no body

	// A path alternates between a collection and a name in it. One that ends in a collection lists or creates.
	path := strings.TrimPrefix(r.URL.Path, "/v1/organizations/"+sim.DefaultOrg+"/")
	segments := strings.Split(strings.TrimSuffix(path, "/create"), "/")
	endsInCollection := len(segments)%2 == 1
	if endsInCollection {
		segments = append(segments, cmp.Or(fields.ConsumerKey, fields.Name, fields.Email))
	}
	noun := "org"
	for i := 0; i < len(segments); i += 2 {
		noun = cmp.Or(c.name(segments[i], segments[i+1]), noun)
	}

	verb := cmp.Or(r.URL.Query().Get("action"), fields.Action, "update")
	switch {
	case r.Method == http.MethodGet && endsInCollection:
		verb = "list"
	case r.Method == http.MethodGet:
		verb = "read"
	case r.Method == http.MethodDelete:
		verb = "delete"
	case endsInCollection && !strings.HasSuffix(path, "/attributes"):
		verb = "create"
	case verb == inactive:
		verb = "revoke"
	}
	c.step = verb + " " + noun
	return c, nil
}

// name notes one pair of a path, and returns the noun for it.
func (c *call) name(collection, name string) string {
	switch collection {
	case "developers", "appgroups":
		c.owner = name
		return "owner"
	case "apps":
		if name != "" {
			c.app = c.owner + "/" + name
		}
		return "app"
	case "keys":
		c.key = keyName(name)
		if isSpare(c.key) {
			return "spare key"
		}
		return "key"
	case "apiproducts":
		c.product = name
		return "product"
	}
	return ""
}

func (c *call) isWrite() bool { return c.request.Method != http.MethodGet }

func (c *call) subject() string { return cmp.Or(c.key, c.app, c.owner) }

// String is the same in every run of a history.
func (c *call) String() string {
	switch {
	case isSpare(c.key):
		return c.step + " in " + c.app
	case c.product != "" && c.key != "":
		return c.step + " " + c.product + " of " + c.key
	}
	return strings.TrimSpace(c.step + " " + cmp.Or(c.subject(), c.product))
}

func (c *call) sendTo(org *sim.Server) *httptest.ResponseRecorder {
	reply := httptest.NewRecorder()
	c.request.Body = io.NopCloser(bytes.NewReader(c.body))
	org.ServeHTTP(reply, c.request)
	return reply
}

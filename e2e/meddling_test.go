package e2e

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// These helpers are for tests in which the source, the org or its replies change under a job.

// An owner is a developer's e-mail or an AppGroup's name.
type owner string

const (
	developer owner = "ada@example.com"
	appGroup  owner = "team"
)

func forBothOwners(t *testing.T, name string, test func(*testing.T, owner)) {
	for kind, o := range map[string]owner{"developer": developer, "AppGroup": appGroup} {
		t.Run(strings.TrimPrefix(name+", "+kind, ", "), func(t *testing.T) {
			t.Parallel()
			test(t, o)
		})
	}
}

// forOneOwner is for a rule in which the kind of owner plays no part. The name picks the kind, so that a table has both.
func forOneOwner(t *testing.T, name string, test func(*testing.T, owner)) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		test(t, []owner{developer, appGroup}[len(name)%2])
	})
}

// lines puts the owner before each line that starts with a slash.
func (o owner) lines(lines ...string) []string {
	lines = slices.Clone(lines)
	for i, line := range lines {
		if strings.HasPrefix(line, "/") {
			lines[i] = string(o) + line
		}
	}
	return lines
}

func (o owner) has(lines ...string) []sim.Owner { return clitest.Owners(o.lines(lines...)...) }

// of gives the scene's lines that start with a slash to an owner, and makes the job impatient.
func (s scene) of(o owner) scene {
	s.flags = slices.Concat(s.flags, impatient)
	s.org = o.lines(s.org...)
	s.source = o.lines(s.source...)
	s.end = o.lines(s.end...)
	return s
}

// numbered makes so many lines of one with %d in it.
func numbered(count int, line string) (lines []string) {
	for n := range count {
		lines = append(lines, strings.ReplaceAll(line, "%d", fmt.Sprint(n)))
	}
	return lines
}

func setSource(w *clitest.World, owners []sim.Owner) { w.File("keys.csv", sample.CSV(owners)) }

// impatient shortens the waits for a write that does not show. Resume and rollback take it from the checkpoint.
var impatient = []string{"--retry-for", "200ms"}

func createsKey(r *http.Request) bool {
	return r.Method == http.MethodPost && strings.HasSuffix(r.URL.Path, "/keys")
}

func updates(key string) clitest.Moment { return clitest.At(http.MethodPost, clitest.Key(key)) }

var deletesIt = clitest.At(http.MethodDelete, clitest.Key("it"))

// actsOn is a change of the status of whatever the path ends in. An AppGroup key's action may come in the body.
func actsOn(name, action string) clitest.Moment {
	return func(r *http.Request) bool {
		isAction := r.URL.Query().Get("action") == action || bodyHas(r, `"action":"`+action+`"`)
		return isAction && strings.HasSuffix(r.URL.Path, name)
	}
}

// bodyHas leaves the body to be read again.
func bodyHas(r *http.Request, text string) bool {
	body, _ := io.ReadAll(r.Body)
	r.Body = io.NopCloser(bytes.NewReader(body))
	return bytes.Contains(body, []byte(text))
}

func acknowledge(rw http.ResponseWriter, _ *http.Request) { rw.WriteHeader(http.StatusNoContent) }

func refuse(rw http.ResponseWriter, _ *http.Request) {
	http.Error(rw, `{"error":{"code":400,"message":"not in this org","status":"INVALID_ARGUMENT"}}`, http.StatusBadRequest)
}

// adminCalls makes a call behind the job's back. The path is below the org.
func adminCalls(w *clitest.World, method, path, body string) {
	w.T.Helper()
	call := httptest.NewRequest(method, "/v1/organizations/"+sim.DefaultOrg+path, strings.NewReader(body))
	call.Header.Set("Authorization", "Bearer "+clitest.Token)
	call.Header.Set("Content-Type", "application/json")
	reply := httptest.NewRecorder()
	w.Org.ServeHTTP(reply, call)
	if reply.Code >= http.StatusMultipleChoices {
		w.T.Fatalf("%s %s: %d %s", method, path, reply.Code, reply.Body)
	}
}

// recordWrites returns a function that gives the path and query of each write from now on.
func recordWrites(w *clitest.World) func() []string {
	var mu sync.Mutex
	var writes []string
	w.Intercept(func(rw http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet {
			mu.Lock()
			writes = append(writes, r.URL.RequestURI())
			mu.Unlock()
		}
		w.Org.ServeHTTP(rw, r)
	})
	return func() []string {
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(writes)
	}
}

func expectWorks(w *clitest.World, key string) {
	w.T.Helper()
	if opens, why := w.Org.Opens(clitest.Key(key), "gold"); !opens {
		w.T.Errorf("the key %s does not open gold: %s", key, why)
	}
}

func expectShut(w *clitest.World, key, product string) {
	w.T.Helper()
	if opens, _ := w.Org.Opens(clitest.Key(key), product); opens {
		w.T.Errorf("the key %s opens %s", key, product)
	}
}

package modeltest

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/keyhaul/keyhaul/internal/sim"
)

// A rig is a server and a folder, which one history after another uses.
type rig struct {
	url, folder string

	// mu puts calls in one order, and guards the world while a command runs.
	mu      sync.Mutex
	current *run
	runs    int
}

func (g *rig) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	c, err := readCall(request)
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	send(w, g.serve(c))
}

func (g *rig) serve(c *call) *httptest.ResponseRecorder {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.current == nil || c.request.Header.Get("Authorization") != "Bearer "+g.current.token {
		return nil
	}
	return g.current.serve(c)
}

// admit lets the run's calls through, and no others. Nil admits none.
func (g *rig) admit(r *run) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.current = r
}

// A world is one history being played: an org, a source, a checkpoint and the oracle that watches them.
type world struct {
	rig     *rig
	history history
	org     *sim.Server
	now     facts
	source  *source
	oracle  *oracle

	checkpoint string
	// flags are those of the last apply.
	flags flags
	// isTwin marks a world that is played only for the state in which it ends.
	isTwin bool

	// pinned is the history with each fault tied to the call that it struck.
	pinned history
	story  []string
	// reached counts the kinds of event and step.
	reached map[string]int
	failure *failure
}

// A failure is the first broken promise of a history.
type failure struct {
	// kind is the same for all failures of one check.
	kind, detail string
}

func newWorld(g *rig, h history, checkpoint string) *world {
	w := &world{
		rig:        g,
		history:    h,
		pinned:     h.clone(),
		source:     newSource(h.source),
		checkpoint: filepath.Join(g.folder, checkpoint),
		reached:    map[string]int{},
	}
	w.writeCheckpoint(nil)
	org, err := newOrg(h)
	if err != nil {
		panic(err)
	}
	w.org = org
	w.now = factsOf(org)
	w.oracle = newOracle(w.now, w.source, w.fail)

	if len(h.switches) > 0 {
		w.log("switches: %v", h.switches)
	}
	for _, r := range h.org {
		w.log("org has    %s", r)
	}
	for _, r := range h.source {
		w.log("source has %s", r)
	}
	return w
}

// play runs a history up to its first failure.
func play(g *rig, h history) *world {
	w := newWorld(g, h, "job.db")
	w.playEvents(len(h.events))
	return w
}

func (w *world) playEvents(count int) {
	for i, e := range w.history.events[:count] {
		switch {
		case w.failure != nil:
			return
		case e.command != nil:
			w.playCommand(i)
		case e.edit.isAdmins():
			w.log("%s", e.edit)
			w.adminEdit(e.edit)
		default:
			w.log("%s", e.edit)
			w.reached[string(e.edit.kind)]++
			w.source.change(e.edit)
		}
	}
}

func (w *world) log(format string, args ...any) {
	if w.failure == nil {
		w.story = append(w.story, fmt.Sprintf(format, args...))
	}
}

func (w *world) fail(kind, format string, args ...any) {
	if w.failure == nil {
		w.failure = &failure{kind: kind, detail: fmt.Sprintf(format, args...)}
	}
}

func (w *world) must(err error) {
	if err != nil {
		w.fail("the test itself failed", "%v", err)
	}
}

func (w *world) hasHarshSwitch() bool {
	return slices.ContainsFunc(w.history.switches, func(name string) bool { return slices.Contains(harshSwitches, name) })
}

// look reads the org anew, and returns what it was.
func (w *world) look() (before facts) {
	before = w.now
	w.now = factsOf(w.org)
	return before
}

func (w *world) adminEdit(e edit) {
	w.must(editOrg(w.org, w.now, e))
	before := w.look()
	w.oracle.noteAdminEdit(e, before, w.now)
	w.reached[string(e.kind)]++
}

// forward lets a call take effect.
func (w *world) forward(c *call) *httptest.ResponseRecorder {
	reply := c.sendTo(w.org)
	if !c.isWrite() {
		return reply
	}
	w.log("      %s (%d)", c, reply.Code)
	w.reached[c.step]++
	before := w.look()
	w.oracle.judgeWrite(c, before, w.now)
	return reply
}

func (w *world) landLate(late *lateCall) {
	reply := late.sendTo(w.org)
	w.log("      ! now lands: %s (%d)", late, reply.Code)
	before := w.look()
	w.oracle.judgeLateWrite(late, before, w.now)
}

// checkpointFiles holds the contents of a checkpoint's files, by suffix.
type checkpointFiles map[string][]byte

// SQLite builds its -shm file again from these.
var checkpointSuffixes = []string{"", "-wal"}

func (w *world) readCheckpoint() checkpointFiles {
	files := checkpointFiles{}
	for _, suffix := range checkpointSuffixes {
		content, err := os.ReadFile(w.checkpoint + suffix)
		if !errors.Is(err, fs.ErrNotExist) {
			w.must(err)
			files[suffix] = content
		}
	}
	return files
}

func (w *world) writeCheckpoint(files checkpointFiles) {
	for _, suffix := range []string{"", "-wal", "-shm"} {
		_ = os.Remove(w.checkpoint + suffix)
	}
	for suffix, content := range files {
		w.must(os.WriteFile(w.checkpoint+suffix, content, 0o600))
	}
}

// Package modeltest holds whole jobs against keyhaul's promises while the source and the org move.
//
// A seed gives a history (draw_test.go): a small org and source, then edits, commands and faults. A world
// (world_test.go) plays it through the public library against the simulator. An oracle judges every write
// (writes_test.go) and every result (results_test.go), short of the races that cannot be won (races_test.go).
// A history that fails is shrunk and printed.
//
//	go test ./migrate/modeltest -histories 100000 -timeout 0
//	go test ./migrate/modeltest -seed 42 -v
package modeltest

import (
	"cmp"
	"flag"
	"maps"
	"net/http/httptest"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

const defaultHistories = 250

var (
	historiesFlag = flag.Int("histories", 0, "the number of histories to play; with -seed, the default is one")
	seedFlag      = flag.Uint64("seed", 0, "the seed of the first history")
)

func TestEveryHistoryKeepsThePromises(t *testing.T) {
	first := cmp.Or(*seedFlag, 1)
	count := historyCount()
	// The heap is tiny, so the collector would otherwise run all the time.
	defer debug.SetGCPercent(debug.SetGCPercent(800))

	// Jobs spend much of their time waiting to retry.
	rigs := make([]*rig, min(count, 6*runtime.GOMAXPROCS(0)))
	for i := range rigs {
		rigs[i] = newRig(t)
	}
	total := tally{reached: map[string]int{}, seeds: map[string][]uint64{}, first: map[string]*world{}}
	inParallel(rigs, count, func(g *rig, i int) {
		seed := first + uint64(i)
		w := play(g, drawHistory(seed))
		total.add(seed, w)
		if count == 1 {
			t.Logf("seed %d in full:\n%s", seed, strings.Join(w.story, "\n"))
		}
	})

	kinds := slices.Sorted(maps.Keys(total.seeds))
	inParallel(rigs, len(kinds), func(g *rig, i int) {
		seeds := total.seeds[kinds[i]]
		w := shrink(g, total.first[kinds[i]])
		t.Errorf("promise %s\n%d of %d histories, such as %v. Replay with -seed %d. Shrunk:\n%s\nBROKEN: %s\n",
			kinds[i], len(seeds), count, seeds[:min(len(seeds), 8)], seeds[0], strings.Join(w.story, "\n"), w.failure.detail)
	})
	if count >= defaultHistories {
		checkReach(t, total.reached, count)
	}
}

func historyCount() int {
	switch {
	case *historiesFlag > 0:
		return *historiesFlag
	case *seedFlag > 0:
		return 1
	case testing.Short():
		return defaultHistories / 10
	}
	return defaultHistories
}

func newRig(t *testing.T) *rig {
	// Where there is a folder in memory, commits do not wait for a disk.
	folder, err := os.MkdirTemp("/dev/shm", "modeltest")
	if err != nil {
		folder = t.TempDir()
	}
	t.Cleanup(func() { _ = os.RemoveAll(folder) })

	g := &rig{folder: folder}
	server := httptest.NewServer(g)
	t.Cleanup(server.Close)
	g.url = server.URL
	return g
}

// inParallel calls work for each number below count, on whichever rig is free.
func inParallel(rigs []*rig, count int, work func(*rig, int)) {
	var taken atomic.Int64
	var group sync.WaitGroup
	for _, g := range rigs {
		group.Go(func() {
			for {
				i := int(taken.Add(1)) - 1
				if i >= count {
					return
				}
				work(g, i)
			}
		})
	}
	group.Wait()
}

// A tally adds up the histories played.
type tally struct {
	mu      sync.Mutex
	reached map[string]int
	// seeds and first are by kind of failure. first is the world of the lowest seed.
	seeds map[string][]uint64
	first map[string]*world
}

func (t *tally) add(seed uint64, w *world) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for name, count := range w.reached {
		t.reached[name] += count
	}
	if w.failure == nil {
		return
	}
	kind := w.failure.kind
	i, _ := slices.BinarySearch(t.seeds[kind], seed)
	t.seeds[kind] = slices.Insert(t.seeds[kind], i, seed)
	if i == 0 {
		t.first[kind] = w
	}
}

// checkReach fails if the histories have stopped reaching something, since they would then pass for that reason alone.
func checkReach(t *testing.T, reached map[string]int, histories int) {
	names := []string{
		string(apply), string(resume), string(rollback), "verify",
		"writes compared with the plan", "applied again", "compared with an unbroken run",
		"create owner", "update owner", "revoke owner", "delete owner",
		"create app", "update app", "revoke app", "approve app", "delete app",
		"create key", "update key", "revoke key", "approve key", "delete key", "create spare key", "delete spare key",
		"revoke product", "approve product", "delete product",
	}
	for _, kind := range slices.Concat(sourceEditKinds, adminEditKinds) {
		names = append(names, string(kind))
	}
	for _, kind := range faultKinds {
		names = append(names, string(kind))
	}
	slices.Sort(names)

	for _, name := range slices.Compact(names) {
		t.Logf("%7d %s", reached[name], name)
		if reached[name] < histories/100 {
			t.Errorf("%d histories reached %q only %d times", histories, name, reached[name])
		}
	}
}

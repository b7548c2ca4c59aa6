package progress

import (
	"log/slog"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/keyhaul/keyhaul/migrate"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const tick = 200 * time.Millisecond

// steady is a job of 2,000 keys, five calls each, at 80 calls a second.
func steady(elapsed time.Duration) migrate.Progress {
	calls := int(80 * elapsed / time.Second)
	return migrate.Progress{
		Phase: "applying", Done: calls / 5, Failed: calls / 500, Total: 2000, Calls: calls, CallsLeft: 10_000 - calls, Elapsed: elapsed,
	}
}

func play(d *Display, until time.Duration, at func(time.Duration) migrate.Progress) {
	for elapsed := time.Duration(0); elapsed <= until; elapsed += tick {
		d.Update(at(elapsed))
	}
}

func TestPlainLines(t *testing.T) {
	for name, test := range map[string]struct {
		until time.Duration
		at    func(time.Duration) migrate.Progress
		want  string
	}{
		"a short job is silent": {2 * time.Second, steady, ""},
		"a steady job": {9 * time.Second, steady, "" +
			"Applying: 48 keys done, 1,952 left, 80 calls/s, 2m 02s to go\n" +
			"Applying: 127 keys done, 1 failed, 1,872 left, 80 calls/s, 1m 57s to go\n"},
		"no total and no calls": {3 * time.Second, func(elapsed time.Duration) migrate.Progress {
			return migrate.Progress{Phase: "reading", Done: int(elapsed.Milliseconds()), Elapsed: elapsed}
		}, "Reading: 3,000 keys done\n"},
		"no estimate of the calls left": {3 * time.Second, func(elapsed time.Duration) migrate.Progress {
			return migrate.Progress{Phase: "planning", Done: int(elapsed / tick), Total: 115, Elapsed: elapsed}
		}, "Planning: 15 keys done, 100 left, 20s to go\n"},
		"a pause": {8 * time.Second, func(elapsed time.Duration) migrate.Progress {
			p := steady(min(elapsed, 3*time.Second))
			if p.Elapsed = elapsed; elapsed > 3*time.Second {
				p.Pause = "Apigee asked\x1b[2J for a wait"
			}
			return p
		}, "" +
			"Applying: 48 keys done, 1,952 left, 80 calls/s, 2m 02s to go\n" +
			`Applying: 48 keys done, 1,952 left, 0.0 calls/s, 5m 25s to go. Held back: Apigee asked\x1b[2J for a wait` + "\n"},
		"a new phase has its own rate": {3 * time.Second, func(elapsed time.Duration) migrate.Progress {
			if elapsed < time.Second {
				return steady(elapsed)
			}
			since := elapsed - time.Second
			return migrate.Progress{Phase: "verifying", Done: int(since / tick), Total: 30, Calls: 80 + int(since/tick), Elapsed: elapsed}
		}, "Verifying: 10 keys done, 20 left, 5.0 calls/s, 4s to go\n"},
	} {
		t.Run(name, func(t *testing.T) {
			var out strings.Builder
			d := New(&out, Options{})
			play(d, test.until, test.at)
			d.Stop()
			if diff := cmp.Diff(test.want, out.String()); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestTimeAtAQuestionDoesNotCount(t *testing.T) {
	var out strings.Builder
	d := New(&out, Options{})
	play(d, time.Second, steady)
	d.Stop()
	play(d, time.Second, func(elapsed time.Duration) migrate.Progress { return steady(time.Minute + elapsed) })
	if out.Len() > 0 {
		t.Errorf("two seconds of work printed %q", out.String())
	}
}

func TestLogRecordsReplaceTheDisplay(t *testing.T) {
	var out strings.Builder
	d := New(&out, Options{Terminal: true})
	d.opts.Logger = slog.New(slog.NewJSONHandler(d, nil))
	play(d, 3*time.Second, steady)
	d.Stop()
	want := `"level":"INFO","msg":"progress","phase":"applying","done":48,"failed":0,"left":1952,"calls_per_second":80,"seconds_left":122}` + "\n"
	if _, got, _ := strings.Cut(out.String(), ","); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// frames matches a frame, up to and including its erasure.
var frames = regexp.MustCompile(`(?s)\x1b\[\?7l(.*?)\x1b\[\?7h\r(?:\x1b\[\dA)?` + regexp.QuoteMeta(eraseDown))

func TestTerminalKeepsLogLinesAndNothingElse(t *testing.T) {
	var out strings.Builder
	d := New(&out, Options{Terminal: true})
	var want string
	for range 2 {
		var logging sync.WaitGroup
		logging.Go(func() {
			for range 50 {
				for _, part := range []string{"GET /apps", " 200\n"} {
					if _, err := d.Write([]byte(part)); err != nil {
						t.Error(err)
					}
				}
			}
		})
		play(d, 10*time.Second, steady)
		logging.Wait()
		d.Update(steady(10 * time.Second))
		d.Stop()
		want += strings.Repeat("GET /apps 200\n", 50)
	}
	if got := frames.ReplaceAllString(out.String(), ""); got != want {
		t.Errorf("left on the screen: %q", got)
	}
	if regexp.MustCompile(`/apps\x1b`).MatchString(out.String()) {
		t.Error("a frame tore a log line")
	}
	drawn := frames.FindAllStringSubmatch(out.String(), -1)
	last := "Applying " + strings.Repeat("█", 5) + strings.Repeat("░", 60) + "   8%\n" +
		"159 keys done · 1 failed · 1,840 left · 80 calls/s · 1m 55s to go"
	if diff := cmp.Diff(last, drawn[len(drawn)-1][1]); diff != "" {
		t.Error(diff)
	}
}

func TestColorOnlyOnRequest(t *testing.T) {
	for _, color := range []bool{false, true} {
		var out strings.Builder
		d := New(&out, Options{Terminal: true, Color: color})
		d.Update(steady(time.Minute))
		d.Stop()
		if got := strings.Contains(out.String(), "\x1b[0m"); got != color {
			t.Errorf("with Color %t the display is %q", color, out.String())
		}
	}
}

func TestWrapFitsTheWidth(t *testing.T) {
	got := wrap([]string{"1,000 keys done", "3 failed", "20 left", "a piece that is wider than a whole row"}, " · ", 26)
	want := []string{"1,000 keys done · 3 failed", "20 left", "a piece that is wider tha…"}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

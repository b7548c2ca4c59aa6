// Package progress takes the migrate.Progress of a running operation, and shows it
// with its rate and the time left: as a live display on a terminal, and otherwise
// as a line or a log record now and then.
package progress

import (
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/keyhaul/keyhaul/migrate"
)

// Without a terminal, a job says nothing until firstLine, then speaks every lineInterval.
const (
	firstLine    = 3 * time.Second
	lineInterval = 5 * time.Second
)

// Options choose how progress is shown.
type Options struct {
	// Terminal says that stderr can be redrawn.
	Terminal bool
	Color    bool
	// Logger, if set, takes progress as records, terminal or not. It may write to the Display.
	Logger *slog.Logger
}

// A Display shows progress on stderr. It is safe for concurrent use.
type Display struct {
	opts   Options
	screen *screen

	mu    sync.Mutex
	meter meter
	// nextLine is the time worked at which the next line is due.
	nextLine time.Duration
	live     *liveView
}

// New returns a Display, which shows nothing until Update.
func New(stderr io.Writer, opts Options) *Display {
	return &Display{opts: opts, screen: &screen{out: stderr}, nextLine: firstLine}
}

// Update shows p. All times come from p.Elapsed.
func (d *Display) Update(p migrate.Progress) {
	d.mu.Lock()
	defer d.mu.Unlock()

	now := d.meter.read(p)
	if d.opts.Terminal && d.opts.Logger == nil {
		d.showLive(now)
	} else {
		d.showLineIfDue(now)
	}
}

func (d *Display) showLive(now reading) {
	if d.live == nil {
		d.live = newLiveView(d.screen, d.opts.Color)
	}
	d.live.show(now)
}

func (d *Display) showLineIfDue(now reading) {
	if d.meter.worked < d.nextLine {
		return
	}
	d.nextLine = d.meter.worked + lineInterval
	if d.opts.Logger != nil {
		d.opts.Logger.Info("progress", now.attrs()...)
	} else {
		fmt.Fprintln(d.screen, now.line())
	}
}

// Write prints log lines above the display, at once.
func (d *Display) Write(p []byte) (int, error) { return d.screen.Write(p) }

// Stop clears the display. A later Update starts it again.
func (d *Display) Stop() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.meter.reset()
	if d.live != nil {
		d.live.close()
		d.live = nil
		d.screen.draw(nil)
	}
}

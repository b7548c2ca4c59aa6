package migrate

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
)

// A meter counts a phase's progress and reports it a few times a second.
type meter struct {
	report       func(Progress)
	client       *apigee.Client
	started      time.Time
	done, failed atomic.Int64

	quit    chan struct{}
	running sync.WaitGroup
}

func newMeter(report func(Progress)) *meter { return &meter{report: report, started: time.Now()} }

// begin starts a phase of so many keys and calls. Either may be 0 for unknown.
func (m *meter) begin(phase string, keys, calls int) {
	m.stop()
	m.done.Store(0)
	m.failed.Store(0)
	if m.report == nil {
		return
	}
	callsBefore := m.calls()
	tell := func() {
		p := Progress{Phase: phase, Done: int(m.done.Load()), Failed: int(m.failed.Load()), Total: keys, Calls: m.calls(), Elapsed: time.Since(m.started)}
		if m.client != nil {
			p.Pause, p.CallsLeft = m.client.Pause(), max(0, calls-(p.Calls-callsBefore))
		}
		m.report(p)
	}
	tell()
	quit := make(chan struct{})
	m.quit = quit
	m.running.Go(func() {
		ticker := time.NewTicker(200 * time.Millisecond)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				tell()
			case <-quit:
				return
			}
		}
	})
}

func (m *meter) calls() (calls int) {
	if m.client != nil {
		calls, _ = m.client.Calls()
	}
	return calls
}

func (m *meter) stop() {
	if m.quit != nil {
		close(m.quit)
		m.quit = nil
		m.running.Wait()
	}
}

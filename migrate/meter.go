package migrate

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
)

const progressInterval = 200 * time.Millisecond

// A meter is the model.Meter that tells Options.Progress.
type meter struct {
	// report and client may be nil.
	report func(Progress)
	client *apigee.Client

	started      time.Time
	done, failed atomic.Int64

	// quit ends the reporter of the phase under way. It is nil between phases.
	quit     chan struct{}
	reporter sync.WaitGroup
}

func newMeter(report func(Progress)) *meter { return &meter{report: report, started: time.Now()} }

func (m *meter) AddDone(keys int) { m.done.Add(int64(keys)) }

func (m *meter) AddFailed() { m.failed.Add(1) }

func (m *meter) Begin(phase model.Phase, keys, calls int) {
	m.stop()
	m.done.Store(0)
	m.failed.Store(0)
	if m.report == nil {
		return
	}

	callsAtEnd := m.calls() + calls
	report := func() { m.report(m.progress(phase, keys, callsAtEnd)) }
	report()
	quit := make(chan struct{})
	m.quit = quit
	m.reporter.Go(func() {
		ticker := time.NewTicker(progressInterval)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				report()
			case <-quit:
				return
			}
		}
	})
}

// stop ends the phase. No report is made after it has returned.
func (m *meter) stop() {
	if m.quit != nil {
		close(m.quit)
		m.quit = nil
		m.reporter.Wait()
	}
}

func (m *meter) progress(phase model.Phase, keys, callsAtEnd int) Progress {
	progress := Progress{
		Phase:   string(phase),
		Done:    int(m.done.Load()),
		Failed:  int(m.failed.Load()),
		Total:   keys,
		Calls:   m.calls(),
		Elapsed: m.elapsed(),
	}
	if m.client != nil {
		progress.Pause = m.client.Pause()
		progress.CallsLeft = max(0, callsAtEnd-progress.Calls)
	}
	return progress
}

func (m *meter) calls() int {
	if m.client == nil {
		return 0
	}
	calls, _ := m.client.Calls()
	return calls
}

func (m *meter) elapsed() time.Duration { return time.Since(m.started) }

// discount takes time that was not the job's, such as the wait for an answer, out of elapsed.
func (m *meter) discount(pause time.Duration) { m.started = m.started.Add(pause) }

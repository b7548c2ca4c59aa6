package clitest

import (
	"bytes"
	"context"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
)

// A Moment picks the call to pause at. It is asked about each in turn and may count them, so it serves one run.
type Moment func(*http.Request) bool

// AtRead is the nth read, counted from 1.
func AtRead(n int) Moment { return nth(n, true) }

// AtWrite is the nth call that is not a read.
func AtWrite(n int) Moment { return nth(n, false) }

func nth(n int, countReads bool) Moment {
	var calls atomic.Int64
	return func(r *http.Request) bool {
		isRead := r.Method == http.MethodGet
		if isRead != countReads {
			return false
		}
		return calls.Add(1) == int64(n)
	}
}

// At is a call with this method whose path and query end in suffix.
func At(method, suffix string) Moment {
	return func(r *http.Request) bool { return r.Method == method && strings.HasSuffix(r.URL.RequestURI(), suffix) }
}

// A Paused process waits for the reply to one call, and so does every later call.
type Paused struct {
	*Process
	world  *World
	moment Moment

	mu    sync.Mutex
	call  *http.Request              // the one that moment picked; nil until then
	reply *httptest.ResponseRecorder // the org's reply to it; nil until Deliver

	reached   chan struct{} // closed when the call arrives
	released  chan struct{} // closed when the waiting calls may go on
	testEnded <-chan struct{}
	killed    atomic.Bool
}

// PauseAt runs the binary up to a call, which the org has not seen yet.
func (w *World) PauseAt(moment Moment, args ...string) *Paused {
	w.T.Helper()
	return w.Pause(w.Command(args...), moment)
}

// Pause is PauseAt for a process that has been adjusted.
func (w *World) Pause(process *Process, moment Moment) *Paused {
	w.T.Helper()
	p := &Paused{
		Process:   process,
		world:     w,
		moment:    moment,
		reached:   make(chan struct{}),
		released:  make(chan struct{}),
		testEnded: w.T.Context().Done(),
	}
	w.Intercept(p.serve)

	p.Start()
	select {
	case <-p.reached:
	case <-p.ended:
		w.T.Fatalf("keyhaul %q ended before the call to pause at:\n%s%s", p.Args[1:], &p.stdout, &p.stderr)
	}
	return p
}

// serve stands in front of the org, and makes the picked call and all later ones wait.
func (p *Paused) serve(w http.ResponseWriter, r *http.Request) {
	picked, mustWait := p.arrive(r)
	if mustWait {
		select {
		case <-p.released:
		case <-p.testEnded:
			return
		}
	}
	if p.killed.Load() {
		return
	}
	if !picked {
		p.world.Org.ServeHTTP(w, r)
		return
	}

	p.Deliver()
	maps.Copy(w.Header(), p.reply.Header())
	w.WriteHeader(p.reply.Code)
	_, _ = p.reply.Body.WriteTo(w)
}

func (p *Paused) arrive(r *http.Request) (picked, mustWait bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.call != nil {
		return false, true
	}
	if !p.moment(r) {
		return false, false
	}

	// A copy, since the call may take effect after its sender has gone.
	body, _ := io.ReadAll(r.Body)
	p.call = r.Clone(context.WithoutCancel(r.Context()))
	p.call.Body = io.NopCloser(bytes.NewReader(body))
	close(p.reached)
	return true, true
}

// Deliver lets the call take effect, and still withholds its reply.
func (p *Paused) Deliver() *Paused {
	if p.reply == nil {
		p.reply = httptest.NewRecorder()
		p.world.Org.ServeHTTP(p.reply, p.call)
	}
	return p
}

// Continue lets the process run to its end.
func (p *Paused) Continue() Result {
	close(p.released)
	defer p.world.Intercept(nil)
	return p.Wait()
}

// Kill sends SIGKILL. The calls that were waiting are lost.
func (p *Paused) Kill() Result { return p.Stop(os.Kill) }

// Stop is Kill with any signal that ends the process without a reply.
func (p *Paused) Stop(signal os.Signal) Result {
	p.t.Helper()
	p.Signal(signal)
	<-p.ended
	p.killed.Store(true)
	return p.Continue()
}

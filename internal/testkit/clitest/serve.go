package clitest

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"
)

// A test may change a server's data between two runs of the binary. The race
// detector cannot see that order through another process, and would report a race.
// It does see the order of atomic operations, so every start, end and call makes one.
var events atomic.Int64

func syncForRaceDetector() { events.Add(1) }

// NewServer is httptest.NewServer for a server that the binary calls.
func NewServer(handler http.Handler) *httptest.Server {
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		syncForRaceDetector()
		defer syncForRaceDetector()
		handler.ServeHTTP(w, r)
	}))
}

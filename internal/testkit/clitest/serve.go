package clitest

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"
)

// A test may change a server's data between two runs of the binary. The race
// detector cannot see that order through another process, so starts, ends and
// calls all touch this.
var order atomic.Int64

// NewServer is httptest.NewServer for a server that the binary calls.
func NewServer(handler http.Handler) *httptest.Server {
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		order.Add(1)
		defer order.Add(1)
		handler.ServeHTTP(w, r)
	}))
}

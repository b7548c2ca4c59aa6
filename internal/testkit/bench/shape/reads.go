package shape

import (
	"net/http"
	"regexp"
	"sync"
)

var appPath = regexp.MustCompile(`^(.*/(?:developers|appgroups)/[^/]+/apps/[^/]+)(/.*)?$`)

// A ReadCounter stands in front of an org and counts the reads of each app before the first write to it.
// That leaves out listings, read-backs and verifying.
type ReadCounter struct {
	org http.Handler

	mu      sync.Mutex
	reads   map[string]int
	changed map[string]bool
}

// CountReads returns a counter that passes each call on to org.
func CountReads(org http.Handler) *ReadCounter {
	return &ReadCounter{org: org, reads: map[string]int{}, changed: map[string]bool{}}
}

func (c *ReadCounter) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	c.count(req)
	c.org.ServeHTTP(w, req)
}

func (c *ReadCounter) count(req *http.Request) {
	match := appPath.FindStringSubmatch(req.URL.EscapedPath())
	if match == nil {
		return
	}
	app, isOnAppItself := match[1], match[2] == ""

	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case req.Method != http.MethodGet:
		c.changed[app] = true
	case isOnAppItself && !c.changed[app]:
		c.reads[app]++
	}
}

// Reset forgets the calls so far.
func (c *ReadCounter) Reset() {
	c.mu.Lock()
	defer c.mu.Unlock()
	clear(c.reads)
	clear(c.changed)
}

// Most is the most reads of any app that was changed.
func (c *ReadCounter) Most() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	most := 0
	for app := range c.changed {
		most = max(most, c.reads[app])
	}
	return most
}

package apigee

import (
	"errors"
	"net/url"
	"sync/atomic"

	"github.com/keyhaul/keyhaul/internal/rest"
)

const (
	// smallAppPage is the size of a page of all apps that Google's own tools ask for.
	smallAppPage = "100"
	// Each timeout may take half a minute, so few are waited for.
	maxTimeouts = 2
)

// Timeouts follows a read across all apps, which can take a large org longer than any call may last.
// Such a read only saves calls: after one timeout it asks for less, and after two in a row it is given up.
type Timeouts struct {
	seen   atomic.Bool
	inARow atomic.Int32
}

// GetPage calls get, which sends query as an optional request, until it does not time out.
// It lowers the page's size in query, and ends in rest.ErrTooSlow once the list is given up.
func (t *Timeouts) GetPage(query url.Values, get func() error) error {
	for !t.tooMany() {
		if t.seen.Load() {
			query.Set("rows", smallAppPage)
		}
		err := get()
		timedOut := t.note(err)
		if !timedOut {
			return err
		}
	}
	return rest.ErrTooSlow
}

// note takes the result of a call, and reports whether it timed out.
func (t *Timeouts) note(err error) bool {
	timedOut := errors.Is(err, rest.ErrTooSlow)
	if timedOut {
		t.seen.Store(true)
		t.inARow.Add(1)
	} else if err == nil {
		t.inARow.Store(0)
	}
	return timedOut
}

// tooMany reports whether the read is to be given up.
func (t *Timeouts) tooMany() bool { return t.inARow.Load() >= maxTimeouts }

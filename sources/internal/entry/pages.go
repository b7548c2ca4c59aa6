package entry

import (
	"fmt"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// Pages tells whether saved replies, each of which may point to a next, reach
// the end of their list.
type Pages struct {
	// open is the first file whose last page points on; last is such a file if
	// it is the one noted last.
	open, last string
	ended      bool
}

// Note enters the pages of one file after another, in order.
func (p *Pages) Note(file string, more bool) {
	if p.open == "" && p.last != file {
		p.open = p.last
	}
	if p.last = ""; more {
		p.last = file
	}
	p.ended = p.ended || !more
}

// Check fails if no page is a last one, and warns if a file's pages may go on
// in another file. The mark is the field that points on.
func (p *Pages) Check(sink sources.Sink, mark, advice string) error {
	file := p.open
	if file == "" {
		file = p.last
	}
	switch {
	case file == "":
	case !p.ended:
		return fmt.Errorf("%s: the list is cut short: it has a %s, and the last page is missing. %s", file, mark, advice)
	default:
		sink.Warn(*Problem(reason.DoubtfulSource, mark, "%s ends with a %s. Check that every later page is among the files.", file, mark))
	}
	return nil
}

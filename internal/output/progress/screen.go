package progress

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"sync"

	"golang.org/x/term"
)

const (
	// eraseDown erases from the second column on: tmux takes erasing from the
	// top left corner for "clear", and would save every frame in its history.
	eraseDown = "\r\x1b[K\x1b[C\x1b[J\r"
	wrapOff   = "\x1b[?7l"
	wrapOn    = "\x1b[?7h"
	// cursorUp is a format, for the number of rows.
	cursorUp = "\x1b[%dA"
)

const (
	// A longer bar tells no more.
	maxWidth = 100
	// These stand in for the size of a terminal that does not tell it.
	defaultWidth, defaultHeight = 80, 24
)

// A screen keeps a frame below whatever else is written to it.
//
// Between writes the cursor rests at the start of the frame. mpb's own writer
// rests below it and counts rows upwards, which leaves litter when a narrowed
// window has wrapped them.
type screen struct {
	out io.Writer

	mu    sync.Mutex
	frame []string
	// drawn says that the frame is on the screen, and has to be erased first.
	drawn bool
	// midLine holds the frame back while a written line lacks its end.
	midLine bool
}

// Write puts p above the frame.
func (s *screen) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.repaint(p); err != nil {
		return 0, err
	}
	return len(p), nil
}

// draw replaces the frame. A job does not stop because its progress cannot be shown.
func (s *screen) draw(frame []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.frame = frame
	_ = s.repaint(nil)
}

// repaint makes a single write, so that nothing flickers.
func (s *screen) repaint(above []byte) error {
	var out []byte
	if s.drawn {
		out = append(out, eraseDown...)
	}
	if len(above) > 0 {
		out = append(out, above...)
		s.midLine = above[len(above)-1] != '\n'
	}

	s.drawn = len(s.frame) > 0 && !s.midLine
	if s.drawn {
		// With wrapping off, rows laid out just before a resize still take one line each.
		out = append(out, wrapOff+strings.Join(s.frame, "\n")+wrapOn+"\r"...)
		if len(s.frame) > 1 {
			out = fmt.Appendf(out, cursorUp, len(s.frame)-1)
		}
	}

	if len(out) == 0 {
		return nil
	}
	_, err := s.out.Write(out)
	return err
}

func (s *screen) size() (width, height int) {
	file, ok := s.out.(interface{ Fd() uintptr })
	if !ok {
		return defaultWidth, defaultHeight
	}
	width, height, err := term.GetSize(int(file.Fd()))
	usable := err == nil && width > 1 && height > 0
	if !usable {
		return defaultWidth, defaultHeight
	}
	return width, height
}

// A console is the mpb.ConsoleWriter that hands each frame to a screen.
type console struct {
	bytes.Buffer
	screen *screen
}

func (c *console) IsTerminal() bool { return true }

// GetTermSize leaves out the last column, at which some terminals wrap early.
func (c *console) GetTermSize() (width, height int, err error) {
	width, height = c.screen.size()
	return min(width-1, maxWidth), height, nil
}

func (c *console) Flush(int) error {
	var frame []string
	for row := range strings.Lines(c.String()) {
		frame = append(frame, strings.TrimRight(row, " \n"))
	}
	c.Reset()
	_, height := c.screen.size()
	c.screen.draw(frame[:min(len(frame), height)])
	return nil
}

package progress

import (
	"fmt"
	"io"
	"strings"
	"sync/atomic"

	"github.com/mattn/go-runewidth"
	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
)

// A style is the parameter of an SGR sequence.
type style string

const (
	bold   style = "1"
	faint  style = "2"
	red    style = "31"
	green  style = "32"
	yellow style = "33"
)

// A liveView is the bar, with the figures and any pause below it.
type liveView struct {
	bars    *mpb.Progress
	bar     *mpb.Bar
	refresh chan any
	latest  atomic.Pointer[reading]
	color   bool
}

func newLiveView(s *screen, color bool) *liveView {
	v := &liveView{refresh: make(chan any), color: color}
	v.bars = mpb.New(mpb.WithConsoleWriter(&console{screen: s}), mpb.WithManualRefresh(v.refresh))

	bar := mpb.BarStyle().Lbound("").Rbound("").Filler("█").Tip("█").Padding("░").
		FillerMeta(v.painter(green)).TipMeta(v.painter(green)).PaddingMeta(v.painter(faint)).Build()
	spinner := mpb.SpinnerStyle().PositionLeft().Build()
	fill := mpb.BarFillerFunc(func(w io.Writer, stat decor.Statistics) error {
		if stat.Total == 0 {
			return spinner.Fill(w, stat)
		}
		return bar.Fill(w, stat)
	})

	title := decor.Any(func(decor.Statistics) string { return v.latest.Load().title() })
	// A bar that starts with no total never completes, so one serves every phase.
	v.bar = v.bars.New(0, builtFiller{fill},
		mpb.PrependDecorators(decor.Meta(title, v.painter(bold))),
		mpb.AppendDecorators(decor.Any(percent)),
		mpb.BarBtmExtender(mpb.BarFillerFunc(v.writeDetails)))
	return v
}

// A builtFiller hands mpb, which asks for a builder, a filler that is already built.
type builtFiller struct{ mpb.BarFiller }

func (f builtFiller) Build() mpb.BarFiller { return f.BarFiller }

func (v *liveView) show(now reading) {
	v.latest.Store(&now)
	v.bar.SetTotal(int64(now.Total), false)
	v.bar.SetCurrent(int64(now.Done))
	v.refresh <- nil
}

// close returns once the last frame is drawn.
func (v *liveView) close() { v.bars.Shutdown() }

// percent rounds down: 100% means finished.
func percent(stat decor.Statistics) string {
	if stat.Total == 0 {
		return ""
	}
	return fmt.Sprintf("%3d%%", min(100*stat.Current/stat.Total, 100))
}

// writeDetails writes as many rows as the width calls for. The screen counts them, where mpb would assume one.
func (v *liveView) writeDetails(w io.Writer, stat decor.Statistics) error {
	now := v.latest.Load()
	failures := now.failures()
	for _, row := range wrap(now.facts(), " · ", stat.AvailableWidth) {
		fmt.Fprintln(w, strings.Replace(row, failures, v.painter(red)(failures), 1))
	}
	if now.Pause != "" {
		for _, row := range wrap(strings.Fields(now.pause()), " ", stat.AvailableWidth) {
			fmt.Fprintln(w, v.painter(yellow)(row))
		}
	}
	return nil
}

// wrap fills rows with pieces, and cuts short a piece that is wider than a row.
func wrap(pieces []string, separator string, width int) []string {
	var rows []string
	for _, piece := range pieces {
		last := len(rows) - 1
		fits := last >= 0 && runewidth.StringWidth(rows[last]+separator+piece) <= width
		if fits {
			rows[last] += separator + piece
		} else {
			rows = append(rows, runewidth.Truncate(piece, width, "…"))
		}
	}
	return rows
}

// painter returns a function that gives text a style.
func (v *liveView) painter(s style) func(string) string {
	return func(text string) string {
		if !v.color {
			return text
		}
		return "\x1b[" + string(s) + "m" + text + "\x1b[0m"
	}
}

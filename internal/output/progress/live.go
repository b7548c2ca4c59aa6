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

// A liveView is the bar, with the figures and any pause below it.
type liveView struct {
	bars    *mpb.Progress
	bar     *mpb.Bar
	refresh chan any
	now     atomic.Pointer[reading]
	color   bool
}

func newLiveView(s *screen, color bool) *liveView {
	v := &liveView{refresh: make(chan any), color: color}
	v.bars = mpb.New(mpb.WithConsoleWriter(&console{screen: s}), mpb.WithManualRefresh(v.refresh))

	bar := mpb.BarStyle().Lbound("").Rbound("").Filler("█").Tip("█").Padding("░").
		FillerMeta(v.paint("32")).TipMeta(v.paint("32")).PaddingMeta(v.paint("2")).Build()
	spinner := mpb.SpinnerStyle().PositionLeft().Build()
	fill := mpb.BarFillerFunc(func(w io.Writer, stat decor.Statistics) error {
		if stat.Total == 0 {
			return spinner.Fill(w, stat)
		}
		return bar.Fill(w, stat)
	})
	title := decor.Any(func(decor.Statistics) string { return v.now.Load().title() })
	// A bar that starts with no total never completes, so one serves every phase.
	v.bar = v.bars.New(0, filler{fill},
		mpb.PrependDecorators(decor.Meta(title, v.paint("1"))),
		mpb.AppendDecorators(decor.Any(percent)),
		mpb.BarBtmExtender(mpb.BarFillerFunc(v.details)))
	return v
}

// filler hands mpb a filler that is already built.
type filler struct{ mpb.BarFiller }

func (f filler) Build() mpb.BarFiller { return f.BarFiller }

func (v *liveView) show(now reading) {
	v.now.Store(&now)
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

// details writes as many rows as the width calls for. The screen counts them, where mpb would assume one.
func (v *liveView) details(w io.Writer, stat decor.Statistics) error {
	now := v.now.Load()
	for _, row := range wrap(now.facts(), " · ", stat.AvailableWidth) {
		fmt.Fprintln(w, strings.Replace(row, now.failures(), v.paint("31")(now.failures()), 1))
	}
	if now.Pause != "" {
		for _, row := range wrap(strings.Fields(now.pause()), " ", stat.AvailableWidth) {
			fmt.Fprintln(w, v.paint("33")(row))
		}
	}
	return nil
}

// wrap fills rows with pieces, and cuts short a piece that is wider than a row.
func wrap(pieces []string, separator string, width int) []string {
	var rows []string
	for _, piece := range pieces {
		if last := len(rows) - 1; last >= 0 && runewidth.StringWidth(rows[last]+separator+piece) <= width {
			rows[last] += separator + piece
		} else {
			rows = append(rows, runewidth.Truncate(piece, width, "…"))
		}
	}
	return rows
}

// paint returns a function that gives text an SGR style.
func (v *liveView) paint(style string) func(string) string {
	return func(text string) string {
		if !v.color {
			return text
		}
		return "\x1b[" + style + "m" + text + "\x1b[0m"
	}
}

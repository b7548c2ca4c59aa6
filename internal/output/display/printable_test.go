package display_test

import (
	"testing"

	"github.com/keyhaul/keyhaul/internal/output/display"
)

func TestLine(t *testing.T) {
	for in, want := range map[string]string{
		`C:\keys\Zoë's 鍵.csv`:    `C:\keys\Zoë's 鍵.csv`,
		"می\u200cخواهم \ufffd":   "می\u200cخواهم \ufffd",
		"a\r\nb\tc\x00\x7f":      `a\r\nb\tc\x00\x7f`,
		"\x1b[2J\u009b2J":        `\x1b[2J\u009b2J`,
		"\u202egold\u2066\u200b": `\u202egold\u2066\u200b`,
		"a\u2028b\U000e0041":     `a\u2028b\U000e0041`,
		"caf\xe9 \x9b":           `caf\xe9 \x9b`,
	} {
		if got := display.Line(in); got != want {
			t.Errorf("Line(%q) = %q, want %q", in, got, want)
		}
	}
}

func TestLinesKeepsLineFeeds(t *testing.T) {
	if got, want := display.Lines("a\r\n\x1b\n"), "a\\r\n\\x1b\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

package display_test

import (
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/output/display"
)

func TestWording(t *testing.T) {
	for _, test := range [][2]string{
		{display.Number(999), "999"},
		{display.Number(1_234_567), "1,234,567"},
		{display.Number(-100_000), "-100,000"},
		{display.Count(0, "key"), "0 keys"},
		{display.Count(1, "key"), "1 key"},
		{display.Duration(45 * time.Second), "45s"},
		{display.Duration(59_600 * time.Millisecond), "1m 00s"},
		{display.Duration(2*time.Hour - 10*time.Second), "2h 00m"},
	} {
		if test[0] != test[1] {
			t.Errorf("got %q, want %q", test[0], test[1])
		}
	}
}

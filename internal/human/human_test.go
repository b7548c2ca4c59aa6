package human_test

import (
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/human"
)

func TestWording(t *testing.T) {
	for _, test := range [][2]string{
		{human.Number(999), "999"},
		{human.Number(1_234_567), "1,234,567"},
		{human.Number(-100_000), "-100,000"},
		{human.Count(0, "key"), "0 keys"},
		{human.Count(1, "key"), "1 key"},
		{human.Duration(45 * time.Second), "45s"},
		{human.Duration(59_600 * time.Millisecond), "1m 00s"},
		{human.Duration(2*time.Hour - 10*time.Second), "2h 00m"},
	} {
		if test[0] != test[1] {
			t.Errorf("got %q, want %q", test[0], test[1])
		}
	}
}

package display

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Number writes n with commas: "12,500".
func Number(n int) string {
	digits, negative := strings.CutPrefix(strconv.Itoa(n), "-")
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if negative {
		return "-" + digits
	}
	return digits
}

// Count writes n with a noun whose plural ends in s: "1 key", "1,200 keys".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(n) + " " + noun
}

// Duration writes d in its two largest units: "45s", "2m 05s", "13h 53m".
func Duration(d time.Duration) string {
	seconds := int(d.Round(time.Second).Seconds())
	switch {
	case seconds < 60:
		return fmt.Sprintf("%ds", seconds)
	case seconds < 3600:
		return fmt.Sprintf("%dm %02ds", seconds/60, seconds%60)
	}
	minutes := (seconds + 30) / 60 // rounded
	return fmt.Sprintf("%dh %02dm", minutes/60, minutes%60)
}

package input

import (
	"errors"
	"strconv"
	"strings"
	"time"
)

// DateOrder says how to read a date such as 01/02/2035.
type DateOrder string

// The orders. The zero value is an order that is not known.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

// ErrDateOrder is for a date that is valid in both orders, when none is known.
var ErrDateOrder = errors.New("the date could be day first or month first; " +
	"say which with --date-order dmy or --date-order mdy")

var (
	errNotADate = errors.New("the date is not in a known form; " +
		"write it like 2035-12-31T23:59:59Z, as epoch seconds or milliseconds, or as never")
	errNoSuchDay = errors.New("the date names a day or time that does not exist, " +
		"or has day and month in another order than its column; write it like 2035-12-31")
	errZone = errors.New("the date's time zone is not known for certain; " +
		"write an offset such as +01:00, or leave it out and use --timezone")
	errShortYear = errors.New("the date has a two-digit year that could be in either century or in another place; " +
		"write all four digits")
	errZero  = errors.New("0 means never in some systems and long expired in others; write never or -1, or a date")
	errEpoch = errors.New("the number is no plausible time in epoch seconds or milliseconds; " +
		"write a date like 2035-12-31, or never")
)

// Dates reads dates as people and programs write them.
type Dates struct {
	Order DateOrder
	// Zone is for dates that name none. Nil is UTC.
	Zone *time.Location
}

// Parse returns the instant in UTC, or the zero time for "", -1 and "never". A
// date without a time is the start of that day.
func (d Dates) Parse(text string) (time.Time, error) {
	text = strings.TrimSpace(text)
	if t, err := time.Parse(time.RFC3339, text); err == nil {
		return clampToRange(t), nil
	}

	text = strings.ToLower(strings.Join(strings.Fields(text), " "))
	switch text {
	case "", "-1", "-1.0", "never", "never expires", "no expiry", "none", "null", `\n`, "n/a", "infinity":
		return time.Time{}, nil
	}
	if expanded, ok := expandCompactDate(text); ok {
		return d.parseCalendar(expanded)
	}
	if match := epochNumber().FindStringSubmatch(text); match != nil {
		return parseEpoch(match[1], match[2])
	}
	return d.parseCalendar(text)
}

// clampToRange keeps the year 1, which is long past, from reading as never, and a
// zone from pushing 9999-12-31 into a year that RFC 3339 cannot write.
func clampToRange(t time.Time) time.Time {
	t = t.UTC()
	switch {
	case !t.After(time.Time{}):
		return time.Time{}.Add(time.Millisecond)
	case t.Year() > 9999:
		return time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC)
	}
	return t
}

// OrderOf returns the order that a date such as 31/12/2035 proves, if any.
func OrderOf(text string) DateOrder {
	_, dayErr := Dates{Order: DayFirst}.Parse(text)
	_, monthErr := Dates{Order: MonthFirst}.Parse(text)
	switch {
	case dayErr == nil && monthErr != nil:
		return DayFirst
	case monthErr == nil && dayErr != nil:
		return MonthFirst
	}
	return ""
}

var compactDate = lazyRegexp(`^((?:19|2\d|99)\d\d)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)((?:z|[+-]\d+)?))?$`)

// expandCompactDate turns 20351231 into 2035-12-31, and 20351231t235959z into 2035-12-31 23:59:59z.
func expandCompactDate(text string) (expanded string, ok bool) {
	match := compactDate().FindStringSubmatch(text)
	if match == nil {
		return "", false
	}
	date := strings.Join(match[1:4], "-")
	hasTime := match[4] != ""
	if !hasTime {
		return date, true
	}
	zone := match[7]
	return date + " " + strings.Join(match[4:7], ":") + zone, true
}

var epochNumber = lazyRegexp(`^(\d+)(\.\d+)?$`)

func parseEpoch(whole, fraction string) (time.Time, error) {
	const (
		// Smaller numbers are lifetimes, years or a spreadsheet's days more often than times before 1973.
		minSeconds = 1e8
		minMillis  = 1e11
		// endMillis is the end of the year 9999.
		endMillis = 253402300800e3
	)
	n, err := strconv.ParseInt(whole, 10, 64)
	plausible := err == nil && minSeconds <= n && n < endMillis
	switch {
	case n == 0:
		return time.Time{}, errZero
	case !plausible:
		return time.Time{}, errEpoch
	case n >= minMillis:
		return time.UnixMilli(n).UTC(), nil
	}
	return time.Unix(n, int64(nanoseconds(fraction))).UTC(), nil
}

// nanoseconds reads a fraction such as ".25".
func nanoseconds(fraction string) int {
	if fraction == "" {
		return 0
	}
	padded := fraction[1:] + "000000000"
	return atoi(padded[:9])
}

// atoi reads a few digits that a pattern has matched. No digits are 0.
func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

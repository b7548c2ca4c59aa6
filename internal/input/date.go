package input

import (
	"cmp"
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
	// YearFirst matters only for a year of two digits, as in 27/06/30.
	YearFirst DateOrder = "ymd"
)

// ErrDateOrder is for a date whose meaning depends on its order, when none is known.
var ErrDateOrder = errors.New("the date could be day first or month first; " +
	"say which with --date-order dmy or --date-order mdy")

// ErrYearOrder is the ErrDateOrder of a date such as 27/06/30.
var ErrYearOrder error = yearOrderError{}

type yearOrderError struct{}

func (yearOrderError) Error() string {
	return "the date is ambiguous, as its two-digit year could be first or last; " +
		"say which with --date-order ymd, --date-order dmy or --date-order mdy"
}

func (yearOrderError) Unwrap() error { return ErrDateOrder }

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

// Parse returns the instant in UTC, or the zero time for "", -1, "never" and MySQL's
// 0000-00-00. A date without a time is the start of that day.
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
	if zeroDate().MatchString(text) {
		return time.Time{}, nil
	}
	if match := dotNetDate().FindStringSubmatch(text); match != nil {
		return parseDotNetMillis(match[1])
	}
	if isCompactWithShortYear(text) {
		return time.Time{}, errShortYear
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

// OrderOf returns which of DayFirst and MonthFirst a date such as 31/12/2035 leaves, if only one.
// It says nothing of YearFirst; see RulesOutYearFirst.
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

// RulesOutYearFirst reports whether a date such as 31/12/35 or 01/02/2035 shows that its column has the year last.
func RulesOutYearFirst(text string) bool {
	yearLast, err := Dates{Order: cmp.Or(OrderOf(text), DayFirst)}.Parse(text)
	if err != nil {
		return false
	}
	yearFirst, err := Dates{Order: YearFirst}.Parse(text)
	if err != nil {
		return true
	}
	return !yearFirst.Equal(yearLast) && yearFirst.Year() < earliestLikelyYear
}

// zeroDate is what MySQL keeps in a date column that was never set.
var zeroDate = lazyRegexp(`^0000-00-00(?:[ t]00:00(?::00(?:\.0+)?)?z?)?$`)

// dotNetDate matches /Date(2082724205000)/. An offset in it only tells where it was written: the number is in UTC.
var dotNetDate = lazyRegexp(`^\\?/date\((-?\d+)(?:[+-]\d{4})?\)\\?/$`)

func parseDotNetMillis(digits string) (time.Time, error) {
	millis, err := strconv.ParseInt(digits, 10, 64)
	switch {
	case err != nil, millis >= endMillis:
		return time.Time{}, errEpoch
	case millis == 0:
		return time.Time{}, errZero
	}
	return clampToRange(time.UnixMilli(millis)), nil
}

// isCompactWithShortYear spots 350630120000, which would otherwise pass for epoch milliseconds in 1981.
func isCompactWithShortYear(text string) bool {
	const layout = "060102150405"
	startsWithCentury := strings.HasPrefix(text, "19") || strings.HasPrefix(text, "20")
	if len(text) != len(layout) || startsWithCentury {
		return false
	}
	_, err := time.Parse(layout, text)
	return err == nil
}

// compactDate leaves out the years 9900 to 9989: with twelve digits, those are epoch milliseconds in 2001.
var compactDate = lazyRegexp(`^((?:19|2\d)\d\d|999\d)(\d\d)(\d\d)` +
	`(?:[t _]?(\d\d)(\d\d)(?:(\d\d)(\.\d+)?)?(z|[+-]\d+)?)?$`)

// expandCompactDate turns 20351231 into 2035-12-31, and 20351231t2359z into 2035-12-31 23:59:00z.
func expandCompactDate(text string) (expanded string, ok bool) {
	match := compactDate().FindStringSubmatch(text)
	if match == nil {
		return "", false
	}
	date := strings.Join(match[1:4], "-")
	hour, minute, second, fraction, zone := match[4], match[5], match[6], match[7], match[8]
	if hour == "" {
		return date, true
	}
	return date + " " + hour + ":" + minute + ":" + cmp.Or(second, "00") + fraction + zone, true
}

// endMillis is the end of the year 9999.
const endMillis = 253402300800e3

var epochNumber = lazyRegexp(`^(\d+)(\.\d+)?$`)

func parseEpoch(whole, fraction string) (time.Time, error) {
	const (
		// Smaller numbers are lifetimes, years or a spreadsheet's days more often than times before 1973.
		minSeconds = 1e8
		minMillis  = 1e11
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

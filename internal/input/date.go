package input

import (
	"cmp"
	"errors"
	"regexp"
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
var ErrDateOrder = errors.New("the date could be day first or month first; say which with --date-order dmy or --date-order mdy")

var (
	errNotADate  = errors.New("the date is not in a known form; write it like 2035-12-31T23:59:59Z, as epoch seconds or milliseconds, or as never")
	errNoSuchDay = errors.New("the date names a day or time that does not exist, or has day and month in another order than its column; write it like 2035-12-31")
	errZone      = errors.New("the date's time zone is not known for certain; write an offset such as +01:00, or leave it out and use --timezone")
	errShortYear = errors.New("the date has a two-digit year that could be in either century or in another place; write all four digits")
	errZero      = errors.New("0 means never in some systems and long expired in others; write never or -1, or a date")
	errEpoch     = errors.New("the number is no plausible time in epoch seconds or milliseconds; write a date like 2035-12-31, or never")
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
		return inRange(t), nil
	}
	text = strings.ToLower(strings.Join(strings.Fields(text), " "))
	switch text {
	case "", "-1", "-1.0", "never", "never expires", "no expiry", "none", "null", `\n`, "n/a", "infinity":
		return time.Time{}, nil
	}
	if compact := compactDate.FindStringSubmatch(text); compact != nil {
		text = strings.Join(compact[1:4], "-")
		if compact[4] != "" {
			text += " " + strings.Join(compact[4:7], ":") + compact[7]
		}
	} else if epoch := epochNumber.FindStringSubmatch(text); epoch != nil {
		return parseEpoch(epoch[1], epoch[2])
	}
	return d.parseCalendar(text)
}

// inRange keeps the year 1, which is long past, from reading as never, and a
// zone from pushing 9999-12-31 into a year that RFC 3339 cannot write.
func inRange(t time.Time) time.Time {
	switch t = t.UTC(); {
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

var (
	epochNumber = regexp.MustCompile(`^(\d+)(\.\d+)?$`)
	compactDate = regexp.MustCompile(`^((?:19|2\d|99)\d\d)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)((?:z|[+-]\d+)?))?$`)
	clock       = regexp.MustCompile(`(?:^|t|,? (?:at )?)(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)?(?: ?([ap])\.?m\b\.?)?(?: ?(z|utc|gmt)\b)?(?: ?([+-]\d\d?)(?::?(\d\d))?\b(?: [a-z]{3,5}$)?)?`)
	dateWord    = regexp.MustCompile(`^(?:(\d{1,4})(?:st|nd|rd|th)?|([a-z]+))$`)
)

func parseEpoch(whole, fraction string) (time.Time, error) {
	// Smaller numbers are lifetimes, years or a spreadsheet's days more often than times before 1973.
	const least, leastMillis, most = 1e8, 1e11, 253402300800e3
	n, err := strconv.ParseInt(whole, 10, 64)
	switch {
	case n == 0:
		return time.Time{}, errZero
	case err != nil || n < least || n >= most:
		return time.Time{}, errEpoch
	case n >= leastMillis:
		return time.UnixMilli(n).UTC(), nil
	}
	return time.Unix(n, int64(nanoseconds(fraction))).UTC(), nil
}

// nanoseconds reads a fraction such as ".25".
func nanoseconds(fraction string) int {
	if fraction == "" {
		return 0
	}
	return number((fraction[1:] + "000000000")[:9])
}

// number reads a few digits that a pattern has matched. No digits are 0.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

func (d Dates) parseCalendar(text string) (time.Time, error) {
	zone := cmp.Or(d.Zone, time.UTC)
	var hour, minute, second, nanos int
	if m := clock.FindStringSubmatch(text); m != nil {
		text = strings.Replace(text, m[0], " ", 1)
		hour, minute, second, nanos = number(m[1]), number(m[2]), number(m[3]), nanoseconds(m[4])
		if hour > 23 || minute > 59 || second > 59 || m[5] != "" && hour > 12 || number(m[8]) > 59 {
			return time.Time{}, errNoSuchDay
		}
		if m[5] != "" {
			hour %= 12
		}
		if m[5] == "p" {
			hour += 12
		}
		if m[6] != "" || m[7] != "" {
			offset := number(strings.TrimLeft(m[7], "+-"))*3600 + number(m[8])*60
			if offset > 18*3600 {
				return time.Time{}, errZone
			}
			if strings.HasPrefix(m[7], "-") {
				offset = -offset
			}
			zone = time.FixedZone("", offset)
		}
	}
	year, month, day, err := d.parseDay(text)
	if err != nil {
		return time.Time{}, err
	}
	if noon := time.Date(year, time.Month(month), day, 12, 0, 0, 0, time.UTC); noon.Day() != day || int(noon.Month()) != month {
		return time.Time{}, errNoSuchDay
	}
	return inRange(time.Date(year, time.Month(month), day, hour, minute, second, nanos, zone)), nil
}

func (d Dates) parseDay(text string) (year, month, day int, err error) {
	var numbers []string
	for _, word := range strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(" ,./-", r) }) {
		m := dateWord.FindStringSubmatch(word)
		switch {
		case m == nil:
			return 0, 0, 0, errNotADate
		case m[1] != "":
			numbers = append(numbers, m[1])
		case month == 0 && named(word, monthNames) > 0:
			month = named(word, monthNames)
		case named(word, dayNames) > 0, word == "of":
		case len(numbers) >= 2 && len(word) <= 5:
			return 0, 0, 0, errZone
		default:
			return 0, 0, 0, errNotADate
		}
	}
	switch {
	case month > 0 && len(numbers) == 2 && len(numbers[0]) == 4:
		return number(numbers[0]), month, number(numbers[1]), nil
	case month > 0 && len(numbers) == 2:
		year, err = fullYear(numbers[1])
		return year, month, number(numbers[0]), err
	case month > 0 || len(numbers) != 3:
		return 0, 0, 0, errNotADate
	case len(numbers[0]) == 4:
		return number(numbers[0]), number(numbers[1]), number(numbers[2]), nil
	}
	if year, err = fullYear(numbers[2]); err != nil {
		return 0, 0, 0, err
	}
	switch first, second := number(numbers[0]), number(numbers[1]); {
	case d.Order == DayFirst, d.Order == "" && (first > 12 || first == second):
		return year, second, first, nil
	case d.Order == MonthFirst, second > 12:
		return year, first, second, nil
	}
	return 0, 0, 0, ErrDateOrder
}

// fullYear takes a two-digit year only where every convention agrees or 19xx makes no sense for a key.
func fullYear(digits string) (int, error) {
	switch year := number(digits); {
	case len(digits) == 4:
		return year, nil
	case len(digits) == 2 && year < 69:
		return 2000 + year, nil
	}
	return 0, errShortYear
}

var (
	monthNames = strings.Fields("january february march april may june july august september october november december")
	dayNames   = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// named returns the place, from 1, of the name that word is or abbreviates.
func named(word string, names []string) int {
	for i, name := range names {
		if len(word) >= 3 && strings.HasPrefix(name, word) {
			return i + 1
		}
	}
	return 0
}

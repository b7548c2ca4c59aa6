package input

import (
	"cmp"
	"strings"
	"time"
)

// parseCalendar reads a day and, if there is one, a time of day, as in
// "31 dec 2035 at 11:59 pm". The text is in lower case, with single spaces.
func (d Dates) parseCalendar(text string) (time.Time, error) {
	clock, rest, err := cutTimeOfDay(dottedTime().ReplaceAllString(text, "$1 $2:$3:$4"))
	if err != nil {
		return time.Time{}, err
	}
	date, err := d.parseDay(rest)
	if err != nil {
		return time.Time{}, err
	}
	if !date.exists() {
		return time.Time{}, errNoSuchDay
	}

	zone := cmp.Or(clock.zone, d.Zone, time.UTC)
	t := time.Date(date.year, time.Month(date.month), date.day, clock.hour, clock.minute, clock.second, clock.nanos, zone)
	return clampToRange(t), nil
}

// dottedTime matches a time as Oracle and Db2 write it, 14.30.05. Only the whole date before it tells it from a date.
var dottedTime = lazyRegexp(`^(\d+[-/.]\w+[-/.]\d+)[ t-](\d\d?)\.(\d\d)\.(\d\d)`)

type timeOfDay struct {
	hour, minute, second, nanos int
	// zone is nil if the text names none.
	zone *time.Location
}

var timeOfDayPattern = lazyRegexp(`(?:^|t|,? (?:at )?)` +
	`(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?P<fraction>[.,]\d+)?)?` +
	`(?: ?(?P<half>[ap])\.?m\b\.?)?` +
	`(?: ?(?P<utc>z|utc|gmt)\b)?` +
	// An offset may be followed by its zone's abbreviation, as Go prints it.
	`(?: ?(?P<offsetHours>[+-]\d\d?)(?::?(?P<offsetMinutes>\d\d))?\b(?: [a-z]{3,5}$)?)?`)

// cutTimeOfDay returns the time of day in text, or midnight, and the text without it.
func cutTimeOfDay(text string) (clock timeOfDay, rest string, err error) {
	pattern := timeOfDayPattern()
	match := pattern.FindStringSubmatch(text)
	if match == nil {
		return timeOfDay{}, text, nil
	}
	part := func(name string) string { return match[pattern.SubexpIndex(name)] }

	clock = timeOfDay{
		hour:   atoi(part("hour")),
		minute: atoi(part("minute")),
		second: atoi(part("second")),
		nanos:  nanoseconds(part("fraction")),
	}
	half := part("half")
	maxHour := 23
	if half != "" {
		maxHour = 12
	}
	offsetMinutes := atoi(part("offsetMinutes"))
	if clock.hour > maxHour || max(clock.minute, clock.second, offsetMinutes) > 59 {
		return timeOfDay{}, "", errNoSuchDay
	}

	switch half {
	case "a":
		clock.hour %= 12
	case "p":
		clock.hour = clock.hour%12 + 12
	}
	if offsetHours := part("offsetHours"); offsetHours != "" || part("utc") != "" {
		clock.zone, err = fixedZone(offsetHours, offsetMinutes)
		if err != nil {
			return timeOfDay{}, "", err
		}
	}
	return clock, strings.Replace(text, match[0], " ", 1), nil
}

// fixedZone takes the hours with their sign, as text, since "-00:30" is west of UTC too.
func fixedZone(signedHours string, minutes int) (*time.Location, error) {
	const maxOffset = 18 * 3600
	offset := atoi(strings.TrimLeft(signedHours, "+-"))*3600 + minutes*60
	if offset > maxOffset {
		return nil, errZone
	}
	if strings.HasPrefix(signedHours, "-") {
		offset = -offset
	}
	return time.FixedZone("", offset), nil
}

type calendarDay struct{ year, month, day int }

// exists is false for a day such as 30 February, which time.Date would move into March.
func (c calendarDay) exists() bool {
	noon := time.Date(c.year, time.Month(c.month), c.day, 12, 0, 0, 0, time.UTC)
	return noon.Day() == c.day && int(noon.Month()) == c.month
}

func (d Dates) parseDay(text string) (calendarDay, error) {
	numbers, month, err := splitDay(text)
	switch {
	case err != nil:
		return calendarDay{}, err
	case month > 0 && len(numbers) == 2:
		monthInMiddle := strings.HasPrefix(strings.TrimSpace(text), numbers[0])
		if d.Order == YearFirst && monthInMiddle && len(numbers[1]) <= 2 {
			return yearFirstDay(numbers[0], month, numbers[1])
		}
		return dayInNamedMonth(month, numbers[0], numbers[1])
	case month == 0 && len(numbers) == 3:
		return d.numericDay(numbers[0], numbers[1], numbers[2])
	}
	return calendarDay{}, errNotADate
}

// dateWord matches a word, or a number such as 31 or 31st, whose digits are its group.
var dateWord = lazyRegexp(`^(?:(\d{1,4})(?:st|nd|rd|th)?|[a-z]+)$`)

// splitDay returns the numbers in text, and the month that it names in letters, or 0.
func splitDay(text string) (numbers []string, month int, err error) {
	isSeparator := func(r rune) bool { return strings.ContainsRune(" ,./-", r) }
	for _, word := range strings.FieldsFunc(text, isSeparator) {
		match := dateWord().FindStringSubmatch(word)
		switch {
		case match == nil:
			return nil, 0, errNotADate
		case match[1] != "":
			numbers = append(numbers, match[1])
		case month == 0 && placeOf(word, monthNames) > 0:
			month = placeOf(word, monthNames)
		case placeOf(word, weekdayNames) > 0, word == "of":
			// These add nothing.
		case len(numbers) >= 2 && len(word) <= 5:
			// A short word after the date is a zone's abbreviation, and "cst" is any of several zones.
			return nil, 0, errZone
		default:
			return nil, 0, errNotADate
		}
	}
	return numbers, month, nil
}

func dayInNamedMonth(month int, first, second string) (calendarDay, error) {
	yearFirst := len(first) == 4
	if yearFirst {
		return calendarDay{year: atoi(first), month: month, day: atoi(second)}, nil
	}
	year, err := fullYear(second)
	return calendarDay{year: year, month: month, day: atoi(first)}, err
}

// earliestLikelyYear keeps 05/06/30 from being doubted as a day in 2005, when hardly a gateway had keys.
const earliestLikelyYear = 2010

func (d Dates) numericDay(first, second, third string) (calendarDay, error) {
	yearFirst, yearFirstErr := yearFirstDay(first, atoi(second), third)
	if len(first) == 4 || d.Order == YearFirst {
		return yearFirst, yearFirstErr
	}

	yearLast, err := d.yearLastDay(first, second, third)
	mayBeYearFirst := yearFirstErr == nil && yearFirst.exists() && yearFirst.year >= earliestLikelyYear
	// Even where no other order fits, the year is not taken to be first: 31/06/27 may be a slip for 30 June.
	if d.Order == "" && mayBeYearFirst && yearFirst != yearLast {
		return calendarDay{}, ErrYearOrder
	}
	return yearLast, err
}

func yearFirstDay(yearDigits string, month int, dayDigits string) (calendarDay, error) {
	if len(dayDigits) > 2 {
		return calendarDay{}, errNoSuchDay
	}
	year, err := fullYear(yearDigits)
	return calendarDay{year: year, month: month, day: atoi(dayDigits)}, err
}

func (d Dates) yearLastDay(first, second, third string) (calendarDay, error) {
	year, err := fullYear(third)
	if err != nil {
		return calendarDay{}, err
	}

	dayFirst := calendarDay{year: year, day: atoi(first), month: atoi(second)}
	monthFirst := calendarDay{year: year, month: atoi(first), day: atoi(second)}
	switch {
	case d.Order == DayFirst:
		return dayFirst, nil
	case d.Order == MonthFirst:
		return monthFirst, nil
	case monthFirst.month > 12, dayFirst == monthFirst:
		return dayFirst, nil
	case dayFirst.month > 12:
		return monthFirst, nil
	}
	return calendarDay{}, ErrDateOrder
}

// fullYear takes a two-digit year only where every convention agrees or 19xx makes no sense for a key.
func fullYear(digits string) (int, error) {
	year := atoi(digits)
	switch {
	case len(digits) == 4:
		return year, nil
	case len(digits) == 2 && year < 69:
		return 2000 + year, nil
	}
	return 0, errShortYear
}

var (
	monthNames   = strings.Fields("january february march april may june july august september october november december")
	weekdayNames = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// placeOf returns the place, from 1, of the name that word is or abbreviates, or else 0.
func placeOf(word string, names []string) int {
	for i, name := range names {
		if len(word) >= 3 && strings.HasPrefix(name, word) {
			return i + 1
		}
	}
	return 0
}

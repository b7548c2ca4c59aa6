package file

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"time"
	_ "time/tzdata" // --timezone must work where the system has no zone files

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources/file/internal/native"
)

// settings are Options that have been checked.
type settings struct {
	input  input.Options
	stdin  io.Reader
	native input.Format
	// forced is the format named by From, or nil.
	forced *input.Format
	// shapesNative means that the user has described a native file's columns or records.
	shapesNative bool
}

func (o Options) parse() (settings, error) {
	s := settings{
		input:        input.Options{Sheet: o.Sheet},
		stdin:        cmp.Or[io.Reader](o.Stdin, os.Stdin),
		shapesNative: o.Records != "" || len(o.Columns) > 0,
	}
	var err error
	if o.Encoding != "" {
		if s.input.Encoding, err = input.ParseEncoding(o.Encoding); err != nil {
			return s, fmt.Errorf("--encoding: %w", err)
		}
	}
	reading := native.Options{Records: o.Records}
	switch reading.Dates.Order = input.DateOrder(strings.ToLower(o.DateOrder)); reading.Dates.Order {
	case "", input.DayFirst, input.MonthFirst:
	default:
		return s, errors.New("--date-order must be dmy or mdy")
	}
	if reading.Dates.Zone, err = parseZone(o.Timezone); err != nil {
		return s, err
	}
	if reading.Columns, err = native.ParseColumns(o.Columns); err != nil {
		return s, err
	}
	s.native = native.Format(reading)
	if o.From != "" {
		s.forced, err = s.formatNamed(o.From)
	}
	return s, err
}

var utcOffset = regexp.MustCompile(`^(?:UTC|GMT)?([+-]\d\d):?(\d\d)$`)

func parseZone(name string) (*time.Location, error) {
	if m := utcOffset.FindStringSubmatch(name); m != nil {
		if t, err := time.Parse("-0700", m[1]+m[2]); err == nil {
			_, offset := t.Zone()
			return time.FixedZone(name, offset), nil
		}
	}
	if strings.EqualFold(name, "UTC") {
		return time.UTC, nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("--timezone: unknown zone %q; use a name such as Europe/Berlin, or an offset such as +01:00", name)
	}
	return zone, nil
}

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
	// describesNative means that the user has described a native file's columns or records.
	describesNative bool
}

func (o Options) parse() (settings, error) {
	inputOpts, err := o.inputOptions()
	if err != nil {
		return settings{}, err
	}
	inputOpts.Workspaces = o.Workspaces
	nativeOpts, err := o.nativeOptions()
	if err != nil {
		return settings{}, err
	}

	s := settings{
		input:           inputOpts,
		stdin:           cmp.Or[io.Reader](o.Stdin, os.Stdin),
		native:          native.Format(nativeOpts),
		describesNative: o.Records != "" || len(o.Columns) > 0,
	}
	if o.From != "" {
		s.forced, err = s.formatNamed(o.From)
	}
	return s, err
}

func (o Options) inputOptions() (input.Options, error) {
	if o.Encoding == "" {
		return input.Options{Sheet: o.Sheet}, nil
	}
	encoding, err := input.ParseEncoding(o.Encoding)
	if err != nil {
		return input.Options{}, fmt.Errorf("--encoding: %w", err)
	}
	return input.Options{Sheet: o.Sheet, Encoding: encoding}, nil
}

func (o Options) nativeOptions() (native.Options, error) {
	order, err := parseDateOrder(o.DateOrder)
	if err != nil {
		return native.Options{}, err
	}
	zone, err := parseZone(o.Timezone)
	if err != nil {
		return native.Options{}, err
	}
	columns, err := native.ParseColumns(o.Columns, o.IgnoreColumns)
	if err != nil {
		return native.Options{}, err
	}
	statuses, err := native.ParseStatuses(o.Statuses)
	if err != nil {
		return native.Options{}, err
	}
	return native.Options{Columns: columns, Records: o.Records, Dates: input.Dates{Order: order, Zone: zone}, Statuses: statuses}, nil
}

func parseDateOrder(name string) (input.DateOrder, error) {
	order := input.DateOrder(strings.ToLower(name))
	switch order {
	case "", input.DayFirst, input.MonthFirst, input.YearFirst:
		return order, nil
	}
	return "", errors.New("--date-order must be dmy, mdy or ymd")
}

var utcOffset = regexp.MustCompile(`^(?:UTC|GMT)?([+-]\d\d):?(\d\d)$`)

func parseZone(name string) (*time.Location, error) {
	if match := utcOffset.FindStringSubmatch(name); match != nil {
		if t, err := time.Parse("-0700", match[1]+match[2]); err == nil {
			_, offset := t.Zone()
			return time.FixedZone(name, offset), nil
		}
	}
	if strings.EqualFold(name, "UTC") {
		return time.UTC, nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("--timezone: unknown zone %q; use a name such as Europe/Berlin, or an offset such as +01:00",
			name)
	}
	return zone, nil
}

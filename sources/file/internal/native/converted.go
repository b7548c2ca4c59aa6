package native

import (
	"context"
	"errors"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
)

// A spreadsheet that opens 03/04/2035 and 25/06/2035 with the other order in mind makes a wrong date of the
// first, and leaves the second as text. That mix, with no date cell past a month's twelfth day, gives it away.

var errHalfConverted = errors.New("the date is ambiguous: the spreadsheet has converted only some dates of this column, " +
	"and may have swapped day and month; export the dates again like 2035-12-31")

// swappableExpiry reports whether the row's expiry is a date cell that is also a date with day and month swapped.
func (r row) swappableExpiry() bool {
	v := r.valueOf(fieldExpiresAt)
	if !v.marks.Date {
		return false
	}
	date, err := time.Parse(input.DateCellLayout, v.raw)
	return err == nil && date.Day() <= 12 && date.Day() != int(date.Month())
}

// isHalfConverted searches the whole expiry column, once.
func (r *fileReader) isHalfConverted(ctx context.Context) (bool, error) {
	if r.halfConverted != nil {
		return *r.halfConverted, nil
	}
	var hasTextDate, hasLateDay bool
	err := r.eachRow(r.file, func(row row) error {
		v := row.valueOf(fieldExpiresAt)
		if !v.marks.Date {
			hasTextDate = hasTextDate || input.OrderOf(v.text()) != ""
		} else if date, err := time.Parse(input.DateCellLayout, v.raw); err == nil && date.Day() > 12 {
			hasLateDay = true
		}
		return ctx.Err()
	})
	r.halfConverted = new(hasTextDate && !hasLateDay)
	return *r.halfConverted, err
}

package native

import (
	"context"

	"github.com/keyhaul/keyhaul/internal/input"
)

// inferDateOrder searches the whole expiry column for dates that can be read one way only.
func (r *fileReader) inferDateOrder(ctx context.Context, ambiguousLine int) (input.DateOrder, error) {
	firstLine := map[input.DateOrder]int{}
	yearIsLast := false
	err := r.eachRow(r.file, func(row row) error {
		for i, v := range row.values {
			if !row.columns[i].holds(fieldExpiresAt) {
				continue
			}
			if order := input.OrderOf(v.text()); firstLine[order] == 0 {
				firstLine[order] = row.line
			}
			if !yearIsLast {
				yearIsLast = input.RulesOutYearFirst(v.text())
			}
		}
		return ctx.Err()
	})
	if err != nil {
		return "", err
	}

	dayFirstLine := firstLine[input.DayFirst]
	monthFirstLine := firstLine[input.MonthFirst]
	switch {
	case dayFirstLine > 0 && monthFirstLine > 0:
		return "", r.file.Errorf(ambiguousLine, "expires_at has the day first on line %d and the month first on line %d, "+
			"so this date could be either; write the dates like 2035-12-31", dayFirstLine, monthFirstLine)
	case !yearIsLast:
		return "", r.file.Errorf(ambiguousLine, "expires_at: %w", input.ErrYearOrder)
	case dayFirstLine > 0:
		return input.DayFirst, nil
	case monthFirstLine > 0:
		return input.MonthFirst, nil
	}
	return "", r.file.Errorf(ambiguousLine, "expires_at: %w", input.ErrDateOrder)
}

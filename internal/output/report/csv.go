package report

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"strconv"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input/cell"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/migrate"
)

var csvHeader = []string{
	"file", "line", "id", "key", "owner_kind", "owner", "app",
	"outcome", "reason", "field", "message", "changes", "warnings",
}

func writeCSV(w *bufio.Writer, d document) error {
	out := csv.NewWriter(w)
	if err := out.Write(csvHeader); err != nil {
		return err
	}
	for item, err := range d.Items {
		if err != nil {
			return err
		}
		if err := out.Write(csvRow(item)); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// csvRow keeps its own wording to ASCII: Excel misreads anything else in a file with no byte order mark.
func csvRow(item migrate.Item) []string {
	var line string
	if item.Line > 0 {
		line = strconv.Itoa(item.Line)
	}
	var changes, warnings []string
	for _, change := range item.Changes {
		changes = append(changes, csvChange(change))
	}
	for _, warning := range item.Warnings {
		warnings = append(warnings, string(warning.Reason)+": "+warning.Message)
	}

	row := []string{
		item.File,
		line,
		item.ID,
		strings.Replace(item.Key, "…", "...", 1),
		string(item.OwnerKind),
		item.Owner,
		item.App,
		string(item.Outcome),
		string(item.Reason),
		item.Field,
		item.Message,
		strings.Join(changes, " | "),
		strings.Join(warnings, " | "),
	}
	for i, text := range row {
		row[i] = cell.Encode(display.Line(text))
	}
	return row
}

func csvChange(change migrate.Change) string {
	field := string(change.On) + " " + change.Field
	switch {
	case change.From != "":
		return field + ": " + change.From + " -> " + cmp.Or(change.To, "none")
	case change.To != "":
		return field + ": " + change.To
	}
	return field
}

package report

import (
	"bufio"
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
	for _, c := range item.Changes {
		change := string(c.On) + " " + c.Field
		switch {
		case c.From == "" && c.To != "":
			change += ": " + c.To
		case c.From != "" && c.To == "":
			change += ": " + c.From + " -> none"
		case c.From != "":
			change += ": " + c.From + " -> " + c.To
		}
		changes = append(changes, change)
	}
	for _, w := range item.Warnings {
		warnings = append(warnings, string(w.Reason)+": "+w.Message)
	}
	row := []string{
		item.File, line, item.ID, strings.Replace(item.Key, "…", "...", 1), string(item.OwnerKind), item.Owner, item.App,
		string(item.Outcome), string(item.Reason), item.Field, item.Message, strings.Join(changes, " | "), strings.Join(warnings, " | "),
	}
	for i, text := range row {
		row[i] = cell.Guard(display.Line(text))
	}
	return row
}

package report

import (
	"bufio"
	"fmt"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/migrate"
)

// The caps that Context.All lifts. The diff's is for each outcome, so that
// thousands of new keys cannot crowd out one revocation.
const (
	examplesPerCause = 10
	keysPerOutcome   = 20
	inventoryRows    = 20
)

// screenful is the number of lines after which the totals have scrolled away.
const screenful = 30

// A textReport writes a document for a terminal.
type textReport struct {
	*printer
	document
	found findings
	// capped is set once a list has been cut short.
	capped bool
}

func writeText(w *bufio.Writer, d document) error {
	sample := diffSample{counts: map[migrate.Outcome]int{}}
	found, err := d.findCauses(examplesPerCause, sample.offer)
	if err != nil {
		return err
	}
	t := textReport{printer: &printer{w: w, color: d.Color}, document: d, found: found}
	t.title()
	t.overview(nil)
	if err := t.causes(found.problemsTitle(), found.Problems); err != nil {
		return err
	}
	if err := t.diff(sample); err != nil {
		return err
	}
	if err := t.causes("Warnings", found.Warnings); err != nil {
		return err
	}
	t.inventory()
	t.gap()
	if t.capped {
		t.print(0, faint("Long lists are cut short. --all shows everything, and so does --format html, csv or json."))
		t.gap()
	}
	if t.lines > screenful {
		t.overview(found.Problems)
	}
	t.ending()
	return nil
}

func writeClosing(w *bufio.Writer, d document) error {
	found, err := d.findCauses(0, func(migrate.Item) {})
	if err != nil {
		return err
	}
	t := textReport{printer: &printer{w: w, color: d.Color}, document: d, found: found}
	t.title()
	t.overview(slices.Concat(found.Problems, found.Warnings))
	t.ending()
	return nil
}

func (t *textReport) title() {
	title := t.Command
	if title != "" {
		title = strings.ToUpper(title[:1]) + title[1:]
	}
	if t.DryRun {
		title += " (dry run)"
	}
	var route []string
	if len(t.Sources) > 0 {
		route = append(route, t.sourceList())
	}
	if t.Org != "" {
		route = append(route, "org "+t.Org)
	}
	if route != nil {
		title += ": " + strings.Join(route, " → ")
	}
	if t.State != "" {
		title += " (" + t.State + ")"
	}
	t.print(0, bold(title))
}

// overview prints the totals, a line for each of the causes, and the alarms.
func (t *textReport) overview(causes []*cause) {
	spans := []span{bold(display.Count(t.Summary.Keys, "key"))}
	separator := ": "
	for _, total := range t.totals() {
		spans = append(spans, plain(separator), outcomes[total.Outcome].mark.paint(display.Number(total.Keys)+" "+t.label(total.Outcome)))
		separator = ", "
	}
	t.print(0, append(spans, plain("."))...)
	for _, c := range causes {
		if c.Alarm() == "" {
			t.causeHeading(c)
		}
	}
	t.print(0, plain(t.ownersAndApps()))
	for _, c := range t.found.Warnings {
		if alarm := c.Alarm(); alarm != "" {
			t.print(0, flagged.paint("! "+alarm))
			t.print(1, plain(c.Mend))
		}
	}
}

func (t *textReport) causeHeading(c *cause) {
	heading := c.Cause
	if c.Count > 0 {
		heading += ": " + t.size(c)
	}
	sign := flagged.paint("! ")
	if c.Alarm() == "" && outcomes[c.Outcome].mark != flagged {
		sign = plain("* ")
	}
	t.print(1, sign, bold(heading), faint(" ["+string(c.Reason)+"]"))
}

func (t *textReport) causes(title string, causes []*cause) error {
	for i, c := range causes {
		t.gap()
		if i == 0 {
			t.print(0, bold(title))
		}
		t.causeHeading(c)
		t.print(2, plain(c.Mend))
		for _, remark := range capped(t, c.Remarks, examplesPerCause) {
			t.print(3, plain(remark))
		}
		t.more(3, len(c.Remarks)-examplesPerCause, "")

		items := each(c.Examples)
		if t.All && c.Count > len(c.Examples) {
			items = t.Items
		}
		for item, err := range items {
			if err != nil {
				return err
			}
			t.example(c, item)
		}
		t.more(3, c.Count-len(c.Examples), "")
	}
	return nil
}

// example prints an item's place and message, if it has this cause.
func (t *textReport) example(c *cause, item migrate.Item) {
	for _, problem := range c.problemsOf(item) {
		about := slices.DeleteFunc([]string{item.String(), item.Key, holder(item)}, func(s string) bool { return s == "" })
		t.print(3, plain(strings.Join(about, "  ")))
		var field string
		if problem.Field != "" {
			field = "field " + problem.Field + ": "
		}
		t.print(4, faint(field), plain(problem.Message))
	}
}

// capped returns the part of a list that is shown.
func capped[T any](t *textReport, list []T, most int) []T {
	if t.All {
		return list
	}
	return list[:min(most, len(list))]
}

// more notes that a cap has left n things out.
func (t *textReport) more(depth, n int, what string) {
	if n > 0 && !t.All {
		t.capped = true
		t.print(depth, faint(strings.TrimSpace("… and "+display.Number(n)+" more "+what)))
	}
}

func (t *textReport) inventory() {
	inv := t.Inventory
	if inv == nil {
		return
	}
	t.tallies("Owners: "+display.Number(inv.OwnerCount)+", with "+display.Count(inv.AppCount, "app"), inv.Owners, inv.OwnerCount)
	t.tallies("Products: "+display.Number(len(inv.Products)), inv.Products, len(inv.Products))
	if inv.NoProduct > 0 {
		t.print(1, flagged.paint("! "+display.Count(inv.NoProduct, "key")+" would have no product."))
	}
}

func (t *textReport) tallies(title string, tallies []migrate.Tally, count int) {
	t.gap()
	t.print(0, bold(title))
	shown := capped(t, tallies, inventoryRows)
	width := 0
	for _, tally := range shown {
		width = max(width, len(display.Number(tally.Keys)))
	}
	for _, tally := range shown {
		number, unit, _ := strings.Cut(display.Count(tally.Keys, "key"), " ")
		t.print(1, faint(fmt.Sprintf("%*s %-6s", width, number, unit)), plain(tally.Name))
	}
	if left := count - len(shown); left > 0 {
		t.capped = t.capped || len(shown) < len(tallies)
		t.print(1, faint("… and "+display.Number(left)+" more"))
	}
}

func (t *textReport) ending() {
	t.print(0, plain(t.cost()))
	if t.Next != "" {
		t.print(0, plain("Next: "), bold(t.Next))
	}
}

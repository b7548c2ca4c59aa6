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
	// truncated is set once a cap has cut a list short.
	truncated bool
}

func newTextReport(w *bufio.Writer, d document, found findings) *textReport {
	return &textReport{printer: &printer{w: w, color: d.Color}, document: d, found: found}
}

func writeText(w *bufio.Writer, d document) error {
	sample := diffSample{counts: map[migrate.Outcome]int{}}
	found, err := d.findCauses(examplesPerCause, sample.offer)
	if err != nil {
		return err
	}

	t := newTextReport(w, d, found)
	t.printTitle()
	t.printOverview(nil)
	if err := t.printCauses(found.problemsTitle(), found.problems); err != nil {
		return err
	}
	if err := t.printDiff(sample); err != nil {
		return err
	}
	if err := t.printCauses("Warnings", found.warnings); err != nil {
		return err
	}
	t.printInventory()

	t.gap()
	if t.truncated {
		t.print(0, faint("Long lists are cut short. --all shows everything, and so does --format html, csv or json."))
		t.gap()
	}
	if t.lines > screenful {
		t.printOverview(found.problems)
	}
	t.printEnding()
	return nil
}

func writeSummary(w *bufio.Writer, d document) error {
	found, err := d.findCauses(0, func(migrate.Item) {})
	if err != nil {
		return err
	}

	t := newTextReport(w, d, found)
	t.printTitle()
	t.printOverview(slices.Concat(found.problems, found.warnings))
	t.printEnding()
	return nil
}

func (t *textReport) printTitle() {
	title := string(t.Command)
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
		title += " (" + string(t.State) + ")"
	}
	t.print(0, bold(title))
}

// printOverview prints the totals, a line for each of the causes, and the alarms.
func (t *textReport) printOverview(causes []*cause) {
	t.printTotals()
	for _, c := range causes {
		if c.Alarm() == "" {
			t.printCauseHeading(c)
		}
	}
	t.print(0, plain(t.ownersAndApps()))
	for _, c := range t.found.warnings {
		if alarm := c.Alarm(); alarm != "" {
			t.print(0, flagged.paint("! "+alarm))
			t.print(1, plain(c.Mend))
		}
	}
}

func (t *textReport) printTotals() {
	spans := []span{bold(display.Count(t.Summary.Keys, "key"))}
	separator := ": "
	for _, total := range t.totals() {
		text := display.Number(total.keys) + " " + t.label(total.outcome)
		spans = append(spans, plain(separator), markOf(total.outcome).paint(text))
		separator = ", "
	}
	spans = append(spans, plain("."))
	t.print(0, spans...)
}

func (t *textReport) printCauseHeading(c *cause) {
	heading := c.Cause
	if c.Count > 0 {
		heading += ": " + t.causeSize(c)
	}
	bullet := plain("* ")
	if c.Alarm() != "" || markOf(c.Outcome) == flagged {
		bullet = flagged.paint("! ")
	}
	t.print(1, bullet, bold(heading), faint(" ["+string(c.Reason)+"]"))
}

func (t *textReport) printCauses(title string, causes []*cause) error {
	for i, c := range causes {
		t.gap()
		if i == 0 {
			t.print(0, bold(title))
		}
		if err := t.printCause(c); err != nil {
			return err
		}
	}
	return nil
}

func (t *textReport) printCause(c *cause) error {
	t.printCauseHeading(c)
	t.print(2, plain(c.Mend))
	for _, remark := range capped(t, c.Remarks, examplesPerCause) {
		t.print(3, plain(remark))
	}
	t.printOmitted(3, len(c.Remarks)-examplesPerCause, "")

	// Only the examples are in memory. Listing all takes another pass over the items.
	items := fromMemory(c.examples)
	if t.All && c.Count > len(c.examples) {
		items = t.Items
	}
	for item, err := range items {
		if err != nil {
			return err
		}
		t.printExample(c, item)
	}
	t.printOmitted(3, c.Count-len(c.examples), "")
	return nil
}

// printExample prints an item's place and message, if it has this cause.
func (t *textReport) printExample(c *cause, item migrate.Item) {
	for _, problem := range c.problemsOf(item) {
		names := []string{item.String(), item.Key, ownerAndApp(item)}
		names = slices.DeleteFunc(names, func(name string) bool { return name == "" })
		t.print(3, plain(strings.Join(names, "  ")))

		var field string
		if problem.Field != "" {
			field = "field " + problem.Field + ": "
		}
		t.print(4, faint(field), plain(problem.Message))
	}
}

// capped returns the part of a list that is shown.
func capped[T any](t *textReport, list []T, limit int) []T {
	if t.All {
		return list
	}
	return list[:min(limit, len(list))]
}

// printOmitted says how many things a cap has left out, if any.
func (t *textReport) printOmitted(depth, omitted int, label string) {
	if omitted <= 0 || t.All {
		return
	}
	t.truncated = true
	t.print(depth, faint(strings.TrimSpace("… and "+display.Number(omitted)+" more "+label)))
}

func (t *textReport) printInventory() {
	inventory := t.Inventory
	if inventory == nil {
		return
	}
	owners := "Owners: " + display.Number(inventory.OwnerCount) + ", with " + display.Count(inventory.AppCount, "app")
	t.printTallies(owners, inventory.Owners, inventory.OwnerCount)

	products := "Products: " + display.Number(len(inventory.Products))
	t.printTallies(products, inventory.Products, len(inventory.Products))
	if inventory.NoProduct > 0 {
		t.print(1, flagged.paint("! "+display.Count(inventory.NoProduct, "key")+" would have no product."))
	}
}

// printTallies prints the largest of count tallies. The report may hold fewer than count.
func (t *textReport) printTallies(title string, tallies []migrate.Tally, count int) {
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

	if omitted := count - len(shown); omitted > 0 {
		t.print(1, faint("… and "+display.Number(omitted)+" more"))
		// --all can show only those that the report holds.
		if len(shown) < len(tallies) {
			t.truncated = true
		}
	}
}

func (t *textReport) printEnding() {
	t.print(0, plain(t.cost()))
	if t.Next != "" {
		t.print(0, plain("Next: "), bold(t.Next))
	}
}

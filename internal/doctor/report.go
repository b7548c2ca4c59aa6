package doctor

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/result"
)

type (
	outcome string
	section string
)

const (
	ok outcome = "ok"
	// warning is for what changes a job in a way that its operator should know.
	warning outcome = "warning"
	failed  outcome = "failed"
	skipped outcome = "skipped"

	setup     section = "setup"
	behaviour section = "behaviour"
	untried   section = "untried"
	cleanup   section = "cleanup"
)

// An Item is one check, or one thing learnt about the org.
type Item struct {
	Section section `json:"section"`
	ID      string  `json:"id"`
	Outcome outcome `json:"outcome"`
	// Answer is a stable word for how the org behaved.
	Answer  answer `json:"answer,omitempty"`
	Message string `json:"message"`
	// Advice is how to mend a fault, or what a behaviour means for a job.
	Advice string `json:"advice,omitempty"`
	// Quirk makes the simulator behave the same.
	Quirk string `json:"quirk,omitempty"`
}

// A Report is what doctor has found so far.
type Report struct {
	// Interrupted says that checks are missing from it.
	Interrupted bool
	items       []Item
}

func (r *Report) add(item Item) {
	// Either may quote the server, whose text must not steer the terminal.
	item.Message = display.Line(item.Message)
	item.Advice = display.Line(item.Advice)
	r.items = append(r.items, item)
}

type summary struct {
	// Every keyhaul report has these four. Doctor reads no source, so they are 0.
	Keys    int `json:"keys"`
	Valid   int `json:"valid"`
	Invalid int `json:"invalid"`
	Expired int `json:"expired"`

	OK       int `json:"ok"`
	Warnings int `json:"warnings"`
	Failed   int `json:"failed"`
	Skipped  int `json:"skipped"`
}

func (r *Report) summary() summary {
	count := map[outcome]int{}
	for _, item := range r.items {
		count[item.Outcome]++
	}
	return summary{OK: count[ok], Warnings: count[warning], Failed: count[failed], Skipped: count[skipped]}
}

// Failed reports whether any check failed.
func (r *Report) Failed() bool { return r.summary().Failed > 0 }

// WriteJSON writes one object.
func (r *Report) WriteJSON(w io.Writer) error {
	document := struct {
		Schema  int     `json:"schema"`
		Command string  `json:"command"`
		State   string  `json:"state,omitempty"`
		Summary summary `json:"summary"`
		Items   []Item  `json:"items"`
	}{
		Schema:  result.SchemaVersion,
		Command: "doctor",
		Summary: r.summary(),
		Items:   append([]Item{}, r.items...), // never nil, which JSON would show as null
	}
	if r.Interrupted {
		document.State = "interrupted"
	}

	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(document)
}

// sectionTitles are in the order in which the text report has them.
var sectionTitles = []struct {
	section section
	title   string
}{
	{setup, "Setup"},
	{behaviour, "How this org behaves"},
	{untried, "Not tried"},
	{cleanup, "Cleanup"},
}

// WriteText writes the items by section, then the verdict.
func (r *Report) WriteText(w io.Writer) error {
	var out strings.Builder
	for _, part := range sectionTitles {
		r.writeSection(&out, part.section, part.title)
	}
	if quirks := r.quirks(); len(quirks) > 0 {
		fmt.Fprintln(&out, "To rehearse against an org like this one:")
		fmt.Fprintf(&out, "  keyhaul sim --quirk %s\n\n", strings.Join(quirks, " --quirk "))
	}
	counts := r.summary()
	fmt.Fprintf(&out, "%s %d ok, %s, %d failed, %d skipped.\n",
		r.verdict(), counts.OK, display.Count(counts.Warnings, "warning"), counts.Failed, counts.Skipped)

	_, err := io.WriteString(w, out.String())
	return err
}

func (r *Report) writeSection(out *strings.Builder, which section, title string) {
	items := slices.DeleteFunc(slices.Clone(r.items), func(item Item) bool { return item.Section != which })
	if len(items) == 0 {
		return
	}
	fmt.Fprintln(out, title)
	for _, item := range items {
		writeWrapped(out, "  "+string(item.Outcome), item.ID+": "+item.Message)
		if item.Advice != "" {
			writeWrapped(out, "        →", item.Advice)
		}
	}
	fmt.Fprintln(out)
}

// quirks lists, each once, the simulator's quirks that this org has shown.
func (r *Report) quirks() []string {
	var quirks []string
	for _, item := range r.items {
		if item.Quirk != "" && !slices.Contains(quirks, item.Quirk) {
			quirks = append(quirks, item.Quirk)
		}
	}
	return quirks
}

func (r *Report) verdict() string {
	switch {
	case r.Interrupted:
		return "Stopped before the end:"
	case r.Failed():
		return "Mend what failed before running a job:"
	}
	return "Nothing found stands in the way of a job:"
}

// writeWrapped writes text after lead, with further lines aligned under it.
func writeWrapped(out *strings.Builder, lead, text string) {
	const indent, width = 10, 100
	line := fmt.Sprintf("%-*s", indent-1, lead)
	for i, word := range strings.Fields(text) {
		if i > 0 && len(line)+1+len(word) > width {
			fmt.Fprintln(out, line)
			line = strings.Repeat(" ", indent-1)
		}
		line += " " + word
	}
	fmt.Fprintln(out, line)
}

package main

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

var manDir = flag.String("man-dir", "", "keep the man pages in this folder")

func TestManPages(t *testing.T) {
	dir := cmp.Or(*manDir, t.TempDir())
	// Help text that reached the formatter as any other request would vanish from the page.
	request, known := regexp.MustCompile(`(?m)^['.].*`), regexp.MustCompile(`^\.(TH|SH|PP|TP|B|BR|nf|fi|nh|ad)\b`)
	for _, cmd := range everyCommand() {
		page := manPage(cmd)
		for _, line := range request.FindAllString(page, -1) {
			if !known.MatchString(line) {
				t.Errorf("%s has the stray request %q", manName(cmd), line)
			}
		}
		if err := os.WriteFile(filepath.Join(dir, manName(cmd)+".1"), []byte(page), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func manName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

// manPage stands in for cobra's generator, which drops the names of flags' values and reads help as Markdown.
func manPage(cmd *cobra.Command) string {
	var page strings.Builder
	section := func(title, text string) { fmt.Fprintf(&page, ".SH %s\n%s\n", title, text) }
	fmt.Fprintf(&page, ".TH %s 1 \"\" keyhaul \"keyhaul manual\"\n.nh\n.ad l\n", strings.ToUpper(manName(cmd)))
	section("NAME", manName(cmd)+asRoff(" - "+cmd.Short))
	section("SYNOPSIS", ".B "+asRoff(usageLine(cmd))+"\n[flags]")
	section("DESCRIPTION", strings.ReplaceAll(asRoff(description(cmd)), "\n\n", "\n.PP\n"))
	if cmd.HasAvailableSubCommands() {
		page.WriteString(".SH COMMANDS\n")
		for _, sub := range cmd.Commands() {
			fmt.Fprintf(&page, ".TP\n.BR %s (1)\n%s\n", asRoff(manName(sub)), asRoff(sub.Short))
		}
	}
	page.WriteString(".SH OPTIONS\n")
	for _, f := range append(describeFlags(cmd.LocalFlags()), describeFlags(cmd.InheritedFlags())...) {
		fmt.Fprintf(&page, ".TP\n.B %s\n%s\n", asRoff(f.synopsis), asRoff(f.usage))
	}
	section("EXAMPLES", ".nf\n"+asRoff(examples(cmd))+"\n.fi")
	if cmd.HasParent() {
		section("SEE ALSO", ".BR "+asRoff(manName(cmd.Parent()))+" (1)")
	}
	return page.String()
}

var (
	// These print as the ASCII characters, so that an example can be pasted into a shell.
	roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, `"`, `\(dq`, "`", `\(ga`, "~", `\(ti`, "^", `\(ha`)
	leadingDot  = regexp.MustCompile(`(?m)^\.`)
)

func asRoff(text string) string {
	return leadingDot.ReplaceAllLiteralString(roffEscapes.Replace(text), `\&.`)
}

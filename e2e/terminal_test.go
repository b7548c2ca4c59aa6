package e2e

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/creack/pty"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// operatorsTerminal returns the operator's end of a new terminal, and the program's.
func operatorsTerminal(t testing.TB) (operator, program *os.File) {
	operator, program, err := pty.Open()
	if err == nil {
		err = pty.Setsize(operator, &pty.Winsize{Rows: 24, Cols: 100})
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		operator.Close()
		program.Close()
	})
	return operator, program
}

func runAndAnswer(w *clitest.World, answer string, args ...string) clitest.Result {
	operator, program := operatorsTerminal(w.T)
	p := w.Command(args...)
	p.Stdin = program
	p.Start().Await("[y/N]")
	fmt.Fprintln(operator, answer)
	return p.Wait()
}

func TestApplyAndRollbackShowTheirPlanAndAsk(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	w := s.stage(t)
	w.ExpectNoWrites(func() {
		runAndAnswer(w, "", "apply", "keys.csv", "--quiet").Expect(1, "3 to create", "declined")
		w.Run("resume").Expect(1, "no job")
	})
	runAndAnswer(w, "y", "apply", "keys.csv").Expect(0, "3 created")
	runAndAnswer(w, "n", "rollback").Expect(1, "3 to remove", "declined")
	w.Run("status").Expect(0, "finished", "3 created")
	w.ExpectOrg(s.ending())
	runAndAnswer(w, "yes", "rollback").Expect(0, "3 removed")
	w.ExpectOrg(nil)
}

// Resume does not ask, so it must not start a job that nobody has approved.
func TestAJobThatWasNeverApprovedCannotBeResumed(t *testing.T) {
	t.Parallel()
	for name, flags := range map[string][]string{"stopped by --strict": {"--strict"}, "with nothing to write": {"--select-owner", "team"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := scene{source: []string{"ada@example.com/shop/good: gold", "team/api/it: platinum"}}.stage(t)
			p := w.Command(append([]string{"apply", "keys.csv"}, flags...)...)
			_, p.Stdin = operatorsTerminal(t)
			p.Start().Wait().Expect(3, "Next: keyhaul apply keys.csv")
			w.Org.SeedProducts(sim.Product{Name: "platinum"})
			w.ExpectNoWrites(func() { w.Run("resume").Expect(1, "no job") })
		})
	}
}

func TestATerminalGetsALiveDisplay(t *testing.T) {
	t.Parallel()
	color := regexp.MustCompile("\x1b\\[[0-9;]*m")
	for _, noColor := range []string{"", "1"} {
		t.Run("NO_COLOR="+noColor, func(t *testing.T) {
			t.Parallel()
			w := threePlainKeys.stage(t)
			w.Env["TERM"], w.Env["NO_COLOR"] = "xterm", noColor
			operator, program := operatorsTerminal(t)
			p := w.Command(threePlainKeys.command("apply")...)
			p.Stdout, p.Stderr = program, program
			job := w.Pause(p, clitest.AtWrite(7))
			program.Close()

			var screen strings.Builder
			for !strings.Contains(screen.String(), "2 left") {
				if _, err := io.CopyN(&screen, operator, 1); err != nil {
					t.Fatalf("%v after %q", err, &screen)
				}
			}
			ended := make(chan clitest.Result)
			go func() { ended <- job.Continue() }()
			_, _ = io.Copy(&screen, operator) // ends in an error once the program has gone
			(<-ended).Expect(0)
			if shown := screen.String(); color.MatchString(shown) != (noColor == "") || !strings.Contains(shown, "3 created") {
				t.Errorf("the screen got %q", shown)
			}
		})
	}
}

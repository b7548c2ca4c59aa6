package e2e

import (
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

func TestAHangUpNeverStopsAtOnce(t *testing.T) {
	t.Parallel()
	const hangUp = syscall.SIGHUP
	for name, signals := range map[string][]os.Signal{
		"hang-ups alone":     {hangUp, hangUp, hangUp},
		"then an interrupt":  {hangUp, hangUp, os.Interrupt, hangUp},
		"after an interrupt": {syscall.SIGTERM, hangUp, hangUp},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := rekeying.stage(t)
			job := w.PauseAt(clitest.At(http.MethodDelete, clitest.Key("it")), rekeying.command("apply")...).Deliver()
			for _, signal := range signals {
				job.Signal(signal)
				job.Await("Stopping")
			}
			if result := job.Continue().Expect(130); strings.Contains(result.Stderr, "Stopped at once") {
				t.Errorf("it printed:\n%s", result.Stderr)
			}
			w.ExpectOrg(rekeying.ending())
		})
	}
}

func TestUnderNohupAHangUpIsIgnored(t *testing.T) {
	t.Parallel()
	nohup, err := exec.LookPath("nohup")
	if err != nil {
		t.Skip(err)
	}
	w := threePlainKeys.stage(t)
	p := w.Command(threePlainKeys.command("apply")...)
	p.Path = nohup
	p.Args = append([]string{nohup}, p.Args...)
	job := w.Pause(p, clitest.AtWrite(2))
	job.Signal(syscall.SIGHUP)
	job.Continue().Expect(0, "3 created")
}

func TestAJobOutlivesItsOutput(t *testing.T) {
	t.Parallel()
	pipe := func(t testing.TB) (reader, writer *os.File) {
		reader, writer, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		return reader, writer
	}
	for name, open := range map[string]func(testing.TB) (*os.File, *os.File){"pipe": pipe, "terminal": operatorsTerminal} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := threePlainKeys.stage(t)
			w.Env["TERM"] = "xterm"
			operator, program := open(t)
			p := w.Command(threePlainKeys.command("apply", "--verbose", "--out", "report.txt")...)
			p.Stdout = program
			p.Stderr = program
			job := w.Pause(p, clitest.AtRead(1))
			program.Close()
			operator.Close()
			job.Continue().Expect(0)
			w.ExpectOrg(threePlainKeys.ending())
		})
	}
}

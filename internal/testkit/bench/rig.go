package main

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
)

func newOrg(faults sim.Faults) *sim.Server {
	return sim.New(sim.Config{Products: sample.Products, Faults: faults})
}

// seedPlain puts the plain keys from number first to just before end into the org.
func seedPlain(org *sim.Server, first, end int) error {
	for i := first; i < end; i++ {
		if err := org.Seed(sample.Plain(i)); err != nil {
			return err
		}
	}
	return nil
}

// A rig is a folder in which to run the binary.
type rig struct {
	binary, dir string
	// kill ends the running command.
	kill chan struct{}
}

func (r *rig) writeSource(name string, j job) error { return j.writeFile(filepath.Join(r.dir, name)) }

// A measurement is of one run of the binary.
type measurement struct {
	seconds, peakMiB float64
}

// keyhaul runs the binary against the server. Any exit but 0 is an error, unless the rig killed it.
func (r *rig) keyhaul(server *httptest.Server, args ...string) (measurement, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(r.binary, args...)
	cmd.Dir = r.dir
	cmd.Stderr = &stderr
	cmd.Env = []string{"APIGEE_TOKEN=bench", "KEYHAUL_ORG=" + sim.DefaultOrg, "KEYHAUL_ENDPOINT=" + server.URL, "TMPDIR=" + r.dir}

	started := time.Now()
	if err := cmd.Start(); err != nil {
		return measurement{}, err
	}
	exited := make(chan error)
	go func() { exited <- cmd.Wait() }()

	var measured measurement
	killed := false
	for {
		select {
		case <-r.kill:
			if err := cmd.Process.Kill(); err != nil {
				return measured, err
			}
			killed = true
		case err := <-exited:
			measured.seconds = time.Since(started).Seconds()
			if err != nil && !killed {
				return measured, fmt.Errorf("keyhaul %v: %w\n%s", args, err, &stderr)
			}
			return measured, nil
		case <-time.After(20 * time.Millisecond):
			if peak, ok := peakMiB(cmd.Process.Pid); ok {
				measured.peakMiB = peak
			}
		}
	}
}

var peakMemoryLine = regexp.MustCompile(`VmHWM:\s+(\d+)`)

// peakMiB reads the peak memory of a running process. The one that wait4 reports would include the bench's own.
func peakMiB(pid int) (float64, bool) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	match := peakMemoryLine.FindSubmatch(status)
	if match == nil {
		return 0, false
	}
	kib, _ := strconv.Atoi(string(match[1]))
	return float64(kib) / 1024, true
}

// apply migrates the job into whatever handler serves.
func (r *rig) apply(j job, handler http.Handler, callsPerSecond int) (measurement, error) {
	server := httptest.NewServer(handler)
	defer server.Close()
	if err := r.writeSource("keys.csv", j); err != nil {
		return measurement{}, err
	}
	return r.keyhaul(server, "apply", "keys.csv", "--yes", "--rate", strconv.Itoa(callsPerSecond))
}

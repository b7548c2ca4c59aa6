package main

import (
	"bufio"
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

// A job is so many apps, each with one plain key.
type job struct {
	keys  int
	owner func(i int) sim.Owner
	// floor is the fewest writes that do it safely.
	floor int
}

func plainJob(keys int) job { return job{keys, sample.Plain, 5 * keys} }

func groupJob(apps int) job {
	return job{apps, func(i int) sim.Owner {
		owner := sample.Plain(i)
		owner.Kind, owner.Name, owner.Apps[0].Name = sim.AppGroup, "everyone", fmt.Sprint("app", i)
		return owner
	}, 1 + 4*apps}
}

func newOrg(faults sim.Faults) *sim.Server {
	return sim.New(sim.Config{Products: sample.Products, Faults: faults})
}

func fill(org *sim.Server, from, to int) error {
	for i := from; i < to; i++ {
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

func (r *rig) writeSource(name string, j job) error {
	file, err := os.Create(filepath.Join(r.dir, name))
	if err != nil {
		return err
	}
	defer file.Close()
	out, kind := bufio.NewWriter(file), "developer"
	if j.owner(0).Kind == sim.AppGroup {
		kind = "appgroup"
	}
	head, row, between, tail := kind+",app,key,secret,products\n", "%s,%s,%s,%s,gold\n", "", ""
	if filepath.Ext(name) == ".json" {
		head, row, between, tail = "[", `{"`+kind+`":"%s","app":"%s","key":"%s","secret":"%s","products":["gold"]}`, ",\n", "]\n"
	}
	fmt.Fprint(out, head)
	for i := range j.keys {
		// A large prime stride puts the rows in no useful order.
		owner := j.owner(i * 15_485_863 % j.keys)
		if i > 0 {
			fmt.Fprint(out, between)
		}
		fmt.Fprintf(out, row, owner.Name, owner.Apps[0].Name, owner.Apps[0].Keys[0].Key, owner.Apps[0].Keys[0].Secret)
	}
	fmt.Fprint(out, tail)
	return out.Flush()
}

// A measure is one run of the binary.
type measure struct {
	seconds, peakMiB float64
}

var peakMemory = regexp.MustCompile(`VmHWM:\s+(\d+)`)

// keyhaul runs the binary against the server. Any exit but 0 is an error, unless the rig killed it.
func (r *rig) keyhaul(server *httptest.Server, args ...string) (m measure, err error) {
	var stderr bytes.Buffer
	cmd := exec.Command(r.binary, args...)
	cmd.Dir, cmd.Stderr = r.dir, &stderr
	cmd.Env = []string{"APIGEE_TOKEN=bench", "KEYHAUL_ORG=" + sim.DefaultOrg, "KEYHAUL_ENDPOINT=" + server.URL, "TMPDIR=" + r.dir}
	started := time.Now()
	if err := cmd.Start(); err != nil {
		return m, err
	}
	exited := make(chan error)
	go func() { exited <- cmd.Wait() }()
	for killed := false; ; {
		select {
		case <-r.kill:
			if err := cmd.Process.Kill(); err != nil {
				return m, err
			}
			killed = true
		case err := <-exited:
			if m.seconds = time.Since(started).Seconds(); err != nil && !killed {
				return m, fmt.Errorf("keyhaul %v: %w\n%s", args, err, &stderr)
			}
			return m, nil
		case <-time.After(20 * time.Millisecond):
			// The peak that wait4 reports would include this process's own.
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
			if match := peakMemory.FindSubmatch(status); match != nil {
				kib, _ := strconv.Atoi(string(match[1]))
				m.peakMiB = float64(kib) / 1024
			}
		}
	}
}

// apply migrates the job into whatever handler serves.
func (r *rig) apply(j job, handler http.Handler, rate string) (measure, error) {
	server := httptest.NewServer(handler)
	defer server.Close()
	if err := r.writeSource("keys.csv", j); err != nil {
		return measure{}, err
	}
	return r.keyhaul(server, "apply", "keys.csv", "--yes", "--rate", rate)
}

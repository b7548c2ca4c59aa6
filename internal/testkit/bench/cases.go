package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/keyhaul/keyhaul/internal/sim"
)

func line(format string, args ...any) []string { return []string{fmt.Sprintf(format, args...)} }

func paced(j job, latency time.Duration, target string) func(*rig) ([]string, error) {
	return func(r *rig) ([]string, error) {
		faults := sim.Faults{Latency: latency, Quota: 100}
		var bare float64
		var beside errgroup.Group
		beside.Go(func() (err error) {
			bare, err = baseline(j, faults, 100, 100)
			return err
		})
		org := newOrg(faults)
		m, err := r.apply(j, org, "100")
		err = errors.Join(err, beside.Wait())
		return line("%d keys at %s: %.1f s, %.1f%% of the limit, %.3f x the bare loop's %.1f s; calls %.3f x the floor (target %s)",
			j.keys, latency, m.seconds, float64(j.floor)/m.seconds, m.seconds/bare, bare, float64(org.Stats().Calls)/float64(j.floor), target), err
	}
}

func tightQuota(r *rig) ([]string, error) {
	j, org := plainJob(700), newOrg(sim.Faults{Latency: 100 * time.Millisecond, Quota: 40})
	m, err := r.apply(j, org, "100")
	s := org.Stats()
	return line("quota 40, --rate 100: %.1f%% of the quota, %.1f%% of calls throttled (target 85%%; 5%%)",
		100*float64(j.floor)/40/m.seconds, 100*float64(s.Throttled)/float64(s.Calls)), err
}

func spentMinute(r *rig) ([]string, error) {
	const from, until = 5, 67
	org := newOrg(sim.Faults{Latency: 100 * time.Millisecond, Quota: 100})
	var perSecond [300]atomic.Int64
	started := sync.OnceValue(time.Now)
	_, err := r.apply(plainJob(900), http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		second := min(int(time.Since(started()).Seconds()), len(perSecond)-1)
		if perSecond[second].Add(1); second < from || second >= until {
			org.ServeHTTP(w, req)
			return
		}
		time.Sleep(100 * time.Millisecond)
		http.Error(w, `{"error":{"code":429,"status":"RESOURCE_EXHAUSTED"}}`, http.StatusTooManyRequests)
	}), "100")
	var meanwhile int64
	for second := from; second < until; second++ {
		meanwhile += perSecond[second].Load()
	}
	recovered := "never"
	for second := until; second < len(perSecond) && recovered == "never"; second++ {
		if perSecond[second].Load() >= 98 {
			recovered = fmt.Sprintf("after %d s", second+1-until)
		}
	}
	return line("62 s of 429: no key failed, %d calls meanwhile, full rate %s (target 500; 30 s)", meanwhile, recovered), err
}

func fewIntoMany(r *rig) ([]string, error) {
	org := newOrg(sim.Faults{})
	if err := fill(org, 10, 200_010); err != nil {
		return nil, err
	}
	_, err := r.apply(plainJob(10), org, "100")
	return line("10 keys into an org of 200,000 apps: %d calls (target under 100)", org.Stats().Calls), err
}

func flatOut(r *rig) ([]string, error) {
	j, org := plainJob(20_000), newOrg(sim.Faults{})
	bare, err := baseline(j, sim.Faults{}, rate.Inf, 256)
	if err != nil {
		return nil, err
	}
	m, err := r.apply(j, org, "1000000")
	return line("no quota or latency, %d keys: %.0f calls a second, %.2f x the bare loop's time (target 3,000)",
		j.keys, float64(org.Stats().Calls)/m.seconds, m.seconds/bare), err
}

func finishedJob(r *rig) ([]string, error) {
	j, org := plainJob(100_000), newOrg(sim.Faults{})
	var writes, firstWrite atomic.Int64
	r.kill = make(chan struct{}, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if req.Method != http.MethodGet {
			if writes.Add(1) == int64(j.floor*9/10) || firstWrite.CompareAndSwap(-1, time.Now().UnixMilli()) {
				r.kill <- struct{}{}
			}
		}
		org.ServeHTTP(w, req)
	}))
	defer server.Close()
	if err := r.writeSource("keys.csv", j); err != nil {
		return nil, err
	}
	if _, err := r.keyhaul(server, "apply", "keys.csv", "--yes", "--rate", "1000000", "--workers", "100"); err != nil {
		return nil, err
	}
	time.Sleep(time.Second) // for the killed run's last calls to arrive
	// The wait is measured at a real org's pace. The rest of the job is then done flat out.
	org.SetFaults(sim.Faults{Latency: 100 * time.Millisecond, Quota: 100})
	firstWrite.Store(-1)
	resumed := time.Now().UnixMilli()
	if _, err := r.keyhaul(server, "resume", "--rate", "100"); err != nil {
		return nil, err
	}
	org.SetFaults(sim.Faults{})
	if _, err := r.keyhaul(server, "resume", "--rate", "1000000"); err != nil {
		return nil, err
	}
	lines := line("resume at 90%% of 100,000 keys: first write after %.1f s (target 10 s)", float64(firstWrite.Load()-resumed)/1000)
	for _, args := range [][]string{{"verify", "keys.csv"}, {"apply", "keys.csv", "--yes"}} {
		org.ResetStats()
		m, err := r.keyhaul(server, args...)
		if err != nil {
			return nil, err
		}
		lines = append(lines, line("%s of the finished job: %.2f calls per 100 keys, %d writes, %.1f s (target under 1 call)",
			args[0], float64(org.Stats().Calls)/1000, org.Stats().Writes, m.seconds)...)
	}
	return lines, nil
}

func million(r *rig) (lines []string, err error) {
	sizes := []int{100_000, 1_000_000}
	for _, full := range []bool{false, true} {
		org := newOrg(sim.Faults{})
		server := httptest.NewServer(org)
		defer server.Close()
		measured := map[string][]measure{}
		for _, keys := range sizes {
			if full {
				err = fill(org, 0, keys)
			}
			for _, name := range []string{"keys.csv", "keys.json"} {
				if err = errors.Join(err, r.writeSource(name, plainJob(keys))); err != nil {
					return nil, err
				}
				m, err := r.keyhaul(server, "plan", name, "--rate", "100")
				if err != nil {
					return nil, err
				}
				measured[name] = append(measured[name], m)
			}
		}
		for _, name := range []string{"keys.csv", "keys.json"} {
			small, large := measured[name][0], measured[name][1]
			lines = append(lines, line("plan of 1,000,000 from %s, org full: %v: %.1f s, %.1f x that of 100,000, %.0f MiB (target 60 s if empty; 12 x; 150 MiB)",
				name, full, large.seconds, large.seconds/small.seconds, large.peakMiB)...)
		}
	}
	return lines, nil
}

package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/keyhaul/keyhaul/internal/sim"
)

const (
	// apigeeQuota is in calls a second.
	apigeeQuota = 100
	// unlimitedRate is a --rate that no run reaches.
	unlimitedRate = 1_000_000
	usualLatency  = 100 * time.Millisecond
)

// realOrg answers at the pace of a real org.
var realOrg = sim.Faults{Latency: usualLatency, Quota: apigeeQuota}

func oneLine(format string, args ...any) []string { return []string{fmt.Sprintf(format, args...)} }

// paced measures how close a job comes to the quota's limit. The bare loop runs meanwhile, on an org of its own.
func paced(j job, latency time.Duration, target string) func(*rig) ([]string, error) {
	return func(r *rig) ([]string, error) {
		const bareWorkers = 100
		faults := sim.Faults{Latency: latency, Quota: apigeeQuota}

		var bareSeconds float64
		var bareRun errgroup.Group
		bareRun.Go(func() (err error) {
			bareSeconds, err = baseline(j, faults, apigeeQuota, bareWorkers)
			return err
		})
		org := newOrg(faults)
		measured, applyErr := r.apply(j, org, apigeeQuota)
		bareErr := bareRun.Wait()
		if err := errors.Join(applyErr, bareErr); err != nil {
			return nil, err
		}

		limitSeconds := float64(j.floor) / apigeeQuota
		callsToFloor := float64(org.Stats().Calls) / float64(j.floor)
		return oneLine("%d keys at %s: %.1f s, %.1f%% of the limit, %.3f x the bare loop's %.1f s; "+
			"calls %.3f x the floor (target %s)",
			j.keys, latency, measured.seconds, 100*limitSeconds/measured.seconds, measured.seconds/bareSeconds, bareSeconds,
			callsToFloor, target), nil
	}
}

// tightQuota measures a job whose --rate is well above what the org allows.
func tightQuota(r *rig) ([]string, error) {
	const quota = 40
	j := plainJob(700)
	org := newOrg(sim.Faults{Latency: usualLatency, Quota: quota})
	measured, err := r.apply(j, org, apigeeQuota)
	if err != nil {
		return nil, err
	}

	stats := org.Stats()
	quotaUsed := float64(j.floor) / quota / measured.seconds
	throttled := float64(stats.Throttled) / float64(stats.Calls)
	return oneLine("quota 40, --rate 100: %.1f%% of the quota, %.1f%% of calls throttled (target 85%%; 5%%)",
		100*quotaUsed, 100*throttled), nil
}

// spentMinute measures how a job backs off and recovers when, for over a minute, every call gets 429.
func spentMinute(r *rig) ([]string, error) {
	const (
		spentFrom  = 5 // seconds after the first call
		spentUntil = 67
		fullRate   = 98
	)
	org := newOrg(realOrg)
	var callsInSecond [300]atomic.Int64
	firstCall := sync.OnceValue(time.Now)
	handler := http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		second := min(int(time.Since(firstCall()).Seconds()), len(callsInSecond)-1)
		callsInSecond[second].Add(1)
		if second < spentFrom || second >= spentUntil {
			org.ServeHTTP(w, req)
			return
		}
		time.Sleep(usualLatency)
		http.Error(w, `{"error":{"code":429,"status":"RESOURCE_EXHAUSTED"}}`, http.StatusTooManyRequests)
	})
	if _, err := r.apply(plainJob(900), handler, apigeeQuota); err != nil {
		return nil, err
	}

	var refused int64
	for second := spentFrom; second < spentUntil; second++ {
		refused += callsInSecond[second].Load()
	}
	recovered := "never"
	for second := spentUntil; second < len(callsInSecond); second++ {
		if callsInSecond[second].Load() >= fullRate {
			recovered = fmt.Sprintf("after %d s", second+1-spentUntil)
			break
		}
	}
	return oneLine("62 s of 429: no key failed, %d calls meanwhile, full rate %s (target 500; 30 s)", refused, recovered), nil
}

// fewIntoMany counts the calls of a small job in a large org, which must not be listed whole.
func fewIntoMany(r *rig) ([]string, error) {
	j := plainJob(10)
	org := newOrg(sim.Faults{})
	if err := seedPlain(org, j.keys, j.keys+200_000); err != nil {
		return nil, err
	}
	if _, err := r.apply(j, org, apigeeQuota); err != nil {
		return nil, err
	}
	return oneLine("10 keys into an org of 200,000 apps: %d calls (target under 100)", org.Stats().Calls), nil
}

// flatOut measures keyhaul's own speed, with nothing to wait for.
func flatOut(r *rig) ([]string, error) {
	const bareWorkers = 256
	j := plainJob(20_000)
	bareSeconds, err := baseline(j, sim.Faults{}, rate.Inf, bareWorkers)
	if err != nil {
		return nil, err
	}

	org := newOrg(sim.Faults{})
	measured, err := r.apply(j, org, unlimitedRate)
	if err != nil {
		return nil, err
	}
	return oneLine("no quota or latency, %d keys: %.0f calls a second, %.2f x the bare loop's time (target 3,000)",
		j.keys, float64(org.Stats().Calls)/measured.seconds, measured.seconds/bareSeconds), nil
}

// finishedJob measures how soon a job that was killed at 90% goes on, and what a finished one costs to run again.
func finishedJob(r *rig) ([]string, error) {
	j := plainJob(100_000)
	if err := r.writeSource("keys.csv", j); err != nil {
		return nil, err
	}

	org := newOrg(sim.Faults{})
	var writesUntilKill atomic.Int64
	var killedAt atomic.Pointer[time.Time]
	r.kill = make(chan struct{}, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if req.Method != http.MethodGet {
			left := writesUntilKill.Add(-1)
			if left == 0 {
				killedAt.Store(new(time.Now()))
				r.kill <- struct{}{}
			}
		}
		org.ServeHTTP(w, req)
	}))
	defer server.Close()
	unlimited := strconv.Itoa(unlimitedRate)

	writesUntilKill.Store(int64(j.floor * 9 / 10))
	if _, err := r.keyhaul(server, "apply", "keys.csv", "--yes", "--rate", unlimited, "--workers", "100"); err != nil {
		return nil, err
	}
	time.Sleep(time.Second) // for the killed run's last calls to arrive

	// The wait for the first write is measured at a real org's pace.
	org.SetFaults(realOrg)
	writesUntilKill.Store(1)
	resumedAt := time.Now()
	if _, err := r.keyhaul(server, "resume", "--rate", strconv.Itoa(apigeeQuota)); err != nil {
		return nil, err
	}
	if writesUntilKill.Load() > 0 {
		return nil, errors.New("resume made no write")
	}
	wait := killedAt.Load().Sub(resumedAt)
	lines := oneLine("resume at 90%% of 100,000 keys: first write after %.1f s (target 10 s)", wait.Seconds())

	// The rest of the job is done flat out.
	org.SetFaults(sim.Faults{})
	if _, err := r.keyhaul(server, "resume", "--rate", unlimited); err != nil {
		return nil, err
	}

	for _, args := range [][]string{{"verify", "keys.csv"}, {"apply", "keys.csv", "--yes"}} {
		org.ResetStats()
		measured, err := r.keyhaul(server, args...)
		if err != nil {
			return nil, err
		}
		stats := org.Stats()
		lines = append(lines, fmt.Sprintf("%s of the finished job: %.2f calls per 100 keys, %d writes, %.1f s (target under 1 call)",
			args[0], 100*float64(stats.Calls)/float64(j.keys), stats.Writes, measured.seconds))
	}
	return lines, nil
}

// million measures how the time and memory of a plan grow, against an empty org and against a full one.
func million(r *rig) ([]string, error) {
	var lines []string
	for _, full := range []bool{false, true} {
		org := newOrg(sim.Faults{})
		small, err := planEachFile(r, org, 100_000, full)
		if err != nil {
			return nil, err
		}
		large, err := planEachFile(r, org, 1_000_000, full)
		if err != nil {
			return nil, err
		}
		for i, name := range planFiles {
			lines = append(lines, fmt.Sprintf("plan of 1,000,000 from %s, org full: %v: %.1f s, %.1f x that of 100,000, "+
				"%.0f MiB (target 60 s if empty; 12 x; 150 MiB)",
				name, full, large[i].seconds, large[i].seconds/small[i].seconds, large[i].peakMiB))
		}
	}
	return lines, nil
}

var planFiles = []string{"keys.csv", "keys.json"}

// planEachFile measures a plan of so many keys from each of planFiles. With full, the org has them all.
func planEachFile(r *rig, org *sim.Server, keys int, full bool) ([]measurement, error) {
	if full {
		if err := seedPlain(org, 0, keys); err != nil {
			return nil, err
		}
	}
	server := httptest.NewServer(org)
	defer server.Close()

	var all []measurement
	for _, name := range planFiles {
		if err := r.writeSource(name, plainJob(keys)); err != nil {
			return nil, err
		}
		measured, err := r.keyhaul(server, "plan", name, "--rate", strconv.Itoa(apigeeQuota))
		if err != nil {
			return nil, err
		}
		all = append(all, measured)
	}
	return all, nil
}

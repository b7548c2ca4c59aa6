package main

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"testing"
	"testing/synctest"
	"time"
)

func gcPercent() uint64 {
	samples := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	metrics.Read(samples)
	return samples[0].Value.Uint64()
}

func setGCPercent(t *testing.T, percent int) {
	before := debug.SetGCPercent(percent)
	t.Cleanup(func() { debug.SetGCPercent(before) })
}

func TestGCRunsLessOftenOnlyWhileTheHeapIsSmall(t *testing.T) {
	setGCPercent(t, 50)
	synctest.Test(t, func(t *testing.T) {
		runtime.GC()
		tuneGC(func(string) string { return "" })
		time.Sleep(time.Second)
		if got := gcPercent(); got != smallHeapGCPercent {
			t.Errorf("with a small heap the GC percent is %d, want %d", got, smallHeapGCPercent)
		}

		large := make([]byte, largeHeap)
		runtime.GC()
		time.Sleep(time.Second)
		if got := gcPercent(); got != defaultGCPercent {
			t.Errorf("with a large heap the GC percent is %d, want %d", got, defaultGCPercent)
		}
		runtime.KeepAlive(large)
	})
}

func TestAUsersGOGCStaysInForce(t *testing.T) {
	setGCPercent(t, 50)
	tuneGC(func(name string) string { return map[string]string{"GOGC": "50"}[name] })
	if got := gcPercent(); got != 50 {
		t.Errorf("the GC percent is %d, want 50", got)
	}
}

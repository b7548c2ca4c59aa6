package main

import (
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// Most jobs keep only a few MiB live. At Go's default, collecting that so often costs a seventh more CPU time.
	smallHeapGCPercent = 200
	defaultGCPercent   = 100
	// Above largeHeap, as when a gateway's export is joined in memory, the higher
	// setting would save little time and take up to half as much memory again.
	largeHeap = 16 << 20
)

// tuneGC makes the garbage collector run less often until the heap is large. A user's own GOGC stays in force.
func tuneGC(getenv func(string) string) {
	if getenv("GOGC") != "" {
		return
	}
	debug.SetGCPercent(smallHeapGCPercent)
	go func() {
		for liveHeap() < largeHeap {
			time.Sleep(100 * time.Millisecond)
		}
		debug.SetGCPercent(defaultGCPercent)
	}()
}

// liveHeap is the number of bytes that the last collection kept.
func liveHeap() uint64 {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(samples)
	return samples[0].Value.Uint64()
}

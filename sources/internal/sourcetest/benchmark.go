package sourcetest

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/keyhaul/keyhaul/sources"
)

// BenchmarkFile reads a JSON file of a million items, each made from the format and its number.
func BenchmarkFile(b *testing.B, open func(path string) sources.Source, start, format, end string) {
	const keys = 1_000_000
	path := filepath.Join(b.TempDir(), "keys.json")
	f, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	defer f.Close()
	text := bufio.NewWriter(f)
	fmt.Fprint(text, start)
	for i := range keys {
		if i > 0 {
			fmt.Fprint(text, ",\n")
		}
		fmt.Fprintf(text, format, i)
	}
	fmt.Fprint(text, end)
	if err := text.Flush(); err != nil {
		b.Fatal(err)
	}

	for b.Loop() {
		var read counter
		err := open(path).Read(b.Context(), &read)
		if err != nil || read != keys {
			b.Fatalf("read %d keys: %v", read, err)
		}
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.HeapSys>>20), "heap-MiB")
}

type counter int

func (c *counter) Add(r sources.Record) error {
	if r.Problem == nil {
		*c++
	}
	return nil
}

func (*counter) Warn(sources.Problem) {}

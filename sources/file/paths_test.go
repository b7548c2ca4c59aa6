package file_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/file"
)

func TestFolderNamesWhatItDoesNotRead(t *testing.T) {
	skipped := map[string]string{"README.md": "| key | app |\n|---|---|", "logo.png": "\x89PNG\x00", ".old/c.csv": "key\nc", "other.json": `{"a":1}`}
	files := map[string]string{"a.csv": "key\na", "more/b": `{"key":"b"}`}
	for name, text := range skipped {
		files[name] = text
	}
	folder := folderOf(t, files)
	got := readPaths(t, file.Options{}, folder, filepath.Join(folder, "a.csv"))
	got.want(t, keyOnly("a"), keyOnly("b"))
	for name := range skipped {
		if name, _, _ = strings.Cut(name, "/"); !strings.Contains(strings.Join(got.warnings, " "), name) {
			t.Errorf("%s is not named in %q", name, got.warnings)
		}
	}
}

func TestFoldersThatAreRefused(t *testing.T) {
	for want, files := range map[string]map[string]string{
		"there is no file in it":        {},
		"notes.txt: it is in no known":  {"notes.txt": "hello"},
		"b.csv.gz: the gzip file":       {"a.csv": "key\na", "b.csv.gz": gzipped(cleanCSV)[:30]},
		"b.json:1: the JSON is cut off": {"a.csv": "key\na", "b.json": `[{"app":"ma`},
	} {
		readPaths(t, file.Options{}, folderOf(t, files)).wantError(t, want)
	}
	readPaths(t, file.Options{}, filepath.Join(t.TempDir(), "gone.csv")).wantError(t, "gone.csv: no such file")
}

func TestPipe(t *testing.T) {
	out, in, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer out.Close()
	path := fmt.Sprint("/dev/fd/", out.Fd())
	if _, err := os.Stat(path); err != nil {
		t.Skip("pipes have no path here")
	}
	_, _ = in.WriteString(cleanCSV)
	_ = in.Close()
	readPaths(t, file.Options{}, path).want(t, clean)
}

func TestCancellingEndsAWaitForInput(t *testing.T) {
	silent, in := io.Pipe()
	defer in.Close()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = in.Write([]byte("key\n"))
		cancel()
	}()
	if err := file.New([]string{"-"}, file.Options{Stdin: silent}).Read(ctx, &result{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

type sinkFunc func(sources.Record) error

func (f sinkFunc) Add(r sources.Record) error { return f(r) }
func (sinkFunc) Warn(sources.Problem)         {}

func TestSinkErrorStopsTheRead(t *testing.T) {
	for _, text := range []string{"key\na\nb", `[{"key":1},{"key":2}]`, "{\"key\":1}\n{\"key\":2}"} {
		calls := 0
		err := file.New([]string{"-"}, file.Options{Stdin: strings.NewReader(text)}).Read(t.Context(), sinkFunc(func(sources.Record) error {
			calls++
			return io.ErrShortWrite
		}))
		if !errors.Is(err, io.ErrShortWrite) || calls != 1 {
			t.Errorf("%q: %d calls, %v", text, calls, err)
		}
	}
}

func TestExamplesAreSound(t *testing.T) {
	for name, keys := range map[string]int{"keys.csv": 6, "keys.json": 3, "keys.jsonl": 4} {
		got := readPaths(t, file.Options{}, filepath.Join("..", "..", "configs", name))
		if got.err != nil || got.warnings != nil || len(got.records) != keys {
			t.Errorf("%s: %+v", name, got)
		}
		for _, r := range got.records {
			if r.Problem != nil {
				t.Errorf("%s: %s", r.Origin, r.Problem.Message)
			}
		}
	}
}

func BenchmarkRead(b *testing.B) {
	const keys = 100_000
	for name, text := range map[string]string{
		"csv":   cleanHeader + strings.Repeat(cleanRow, keys),
		"json":  "[" + strings.Repeat(cleanObject+",\n", keys-1) + cleanObject + "]",
		"jsonl": strings.Repeat(cleanObject+"\n", keys),
	} {
		path := filepath.Join(b.TempDir(), name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			b.Fatal(err)
		}
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := file.New([]string{path}, file.Options{}).Read(b.Context(), sinkFunc(func(sources.Record) error { return nil })); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(keys*float64(b.N)/b.Elapsed().Seconds(), "keys/s")
		})
	}
}

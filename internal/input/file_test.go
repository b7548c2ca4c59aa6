package input

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"
)

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return packed.String()
}

func TestDamagedBytesAreRefused(t *testing.T) {
	packed := gzipped(strings.Repeat("key,", 1000))
	for _, test := range [][2]string{
		{packed[:len(packed)-9], "gzip file is cut off"},
		{packed[:len(packed)-8] + "checksum", "gzip file is damaged"},
		{gzipped(strings.Repeat("a", packingAllowance+1<<20)), "past the limit"},
		{"é\n\xe9\n", "line 2 is cut off or not UTF-8"},
		{"\xe9\n\né\n", "line 3 is UTF-8, but earlier text is not"},
		{"a\n\xcf\xf0\xe8\xe2\xe5\xf2", "line 2 is neither UTF-8 nor Windows-1252"},
		{"\xff\xfek\x00e\x00y", "cut off"},
		{"key\nabc\x00\x00\x00\x00", "line 2 holds a zero byte"},
		{"\xd0\xcf\x11\xe0\xa1\xb1", ".xls workbook"},
	} {
		_, err := FromText("f", test[0]).ReadAll()
		wantError(t, err, test[1])
	}
}

func TestStreamIsReadAgainAndNeverLiesInTheClear(t *testing.T) {
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	text := strings.Repeat(canary+"\n", (spoolInMemory+3*spoolChunk)/len(canary))
	f, err := FromReader("stdin", iotest.HalfReader(strings.NewReader(text)), Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	for range 2 {
		if got, err := f.ReadAll(); err != nil || string(got) != text {
			t.Fatalf("read %d of %d bytes: %v", len(got), len(text), err)
		}
	}
	stored, err := io.ReadAll(io.NewSectionReader(f.content.(*spool).rest, 0, int64(len(text))))
	if err != nil || len(stored) == 0 || bytes.Contains(stored, []byte(canary)) {
		t.Errorf("the temporary file's %d bytes are missing or in the clear: %v", len(stored), err)
	}
	if left, _ := os.ReadDir(temp); len(left) > 0 {
		t.Errorf("a kill would leave %v behind", left)
	}
}

func TestStreamThatBreaksIsAnError(t *testing.T) {
	broken := io.MultiReader(strings.NewReader(strings.Repeat("a\n", headSize)), iotest.ErrReader(errors.New("link down")))
	f, err := FromReader("stdin", broken, Options{})
	if err != nil {
		t.Fatal(err)
	}
	_, err = f.ReadAll()
	wantError(t, err, "stdin: link down")
}

func TestSibling(t *testing.T) {
	folder := t.TempDir()
	for _, name := range []string{"apps", "developers"} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(name), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	apps, err := Open(filepath.Join(folder, "apps"), Options{})
	if err != nil {
		t.Fatal(err)
	}
	if got, err := apps.Sibling("developers"); err != nil || string(got.Head()) != "developers" {
		t.Errorf("got %v, %v", got, err)
	}
	for _, f := range []*File{apps, FromText("stdin", "")} {
		if _, err := f.Sibling("missing"); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("beside %s: %v", f.Name, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"plain", "\xef\xbb\xbfé", "\xe9", "\xff\xfea\x00", "a\x00b\x00", gzipped("é")} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		whole, err := FromText("f", string(data)).ReadAll()
		if err != nil || bytes.HasPrefix(whole, []byte(zipMagic)) {
			return
		}
		if !utf8.Valid(whole) || bytes.IndexByte(whole, 0) >= 0 {
			t.Errorf("%q decodes to %q", data, whole)
		}
		stream, err := FromReader("f", iotest.OneByteReader(bytes.NewReader(data)), Options{})
		if err != nil {
			t.Fatal(err)
		}
		if again, err := stream.ReadAll(); err != nil || !bytes.Equal(again, whole) {
			t.Errorf("%q is %q as a file and %q as a stream (%v)", data, whole, again, err)
		}
	})
}

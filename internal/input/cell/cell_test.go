package cell_test

import (
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/input/cell"
)

func TestUnguard(t *testing.T) {
	for in, want := range map[string]string{
		" plain ": "plain", `="0012"`: "0012", `="a""b"`: `a"b`, "'0012": "0012", "'-dash": "-dash",
		"'t Hooft": "'t Hooft", "''t Hooft": "'t Hooft", "' padded ": " padded ", cell.Empty: "", `="`: `="`,
		`'"a\x00b"`: "a\x00b", `''"a\x00b"`: `'"a\x00b"`, `"a\x00b"`: `"a\x00b"`, `'"C:\new"`: `'"C:\new"`, `'"a;=b"`: `'"a;=b"`,
	} {
		if got := cell.Unguard(in); got != want {
			t.Errorf("Unguard(%q) = %q, want %q", in, got, want)
		}
	}
}

func FuzzGuard(f *testing.F) {
	for _, seed := range []string{
		"", "plain", "=1+1", "+1", "-1", "@a", "\t=1", "\r=1", "'", "'1", `="x"`, "end ", "NULL",
		"\x1b[0m", "a;=1", `'"\x00"`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		guarded := cell.Guard(text)
		if guarded != "" && strings.ContainsAny(guarded[:1], "=+-@\t\r") || cell.IsNull(guarded) {
			t.Errorf("Guard(%q) = %q is not text to every reader", text, guarded)
		}
		if got := cell.Unguard(cell.Encode(text)); got != text {
			t.Errorf("Unguard(Encode(%q)) = %q", text, got)
		}
		if got := cell.Unguard(guarded); got != text {
			t.Errorf("Unguard(Guard(%q)) = %q", text, got)
		}
	})
}

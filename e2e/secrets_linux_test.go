package e2e

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// A secretSearch looks for the first 20 bytes of each secret: plain, in hex and in base64.
type secretSearch struct {
	*clitest.World
	needles map[string]string
}

const needleLength = 20

func newSecretSearch(w *clitest.World, states ...[]sim.Owner) secretSearch {
	s := secretSearch{w, map[string]string{}}
	add := func(secret string) {
		for _, form := range []string{secret, hex.EncodeToString([]byte(secret)), base64.StdEncoding.EncodeToString([]byte(secret))} {
			s.needles[form[:needleLength]] = secret
		}
	}
	add(clitest.Token)
	for _, owners := range states {
		for _, owner := range owners {
			for _, app := range owner.Apps {
				for _, key := range app.Keys {
					add(key.Key)
					add(key.Secret)
				}
			}
		}
	}
	return s
}

func (s secretSearch) find(content []byte) string {
	printable, text := 0, string(content)
	for i := range len(text) {
		if printable++; text[i] <= ' ' || text[i] > '~' {
			printable = 0
		} else if printable >= needleLength {
			if secret, found := s.needles[text[i+1-needleLength:i+1]]; found {
				return secret
			}
		}
	}
	return ""
}

// after searches a run's output and every file but the source.
func (s secretSearch) after(result clitest.Result) {
	s.T.Helper()
	if secret := s.find([]byte(result.Stdout + "\n" + result.Stderr)); secret != "" {
		s.T.Fatalf("the output holds %s:\n%s%s", secret, result.Stdout, result.Stderr)
	}
	for _, dir := range []string{s.Dir, s.TempDir, s.Env["HOME"]} {
		if err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() && entry.Name() != "keys.csv" {
				s.inFile(path, path)
			}
			return err
		}); err != nil {
			s.T.Fatal(err)
		}
	}
}

func (s secretSearch) inFile(path, name string) (size int) {
	s.T.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		s.T.Fatal(err)
	}
	if secret := s.find(content); secret != "" {
		s.T.Fatalf("%s holds %s", name, secret)
	}
	return len(content)
}

// inOpenFiles searches the files that a process holds, and returns the size of those that have no name.
func (s secretSearch) inOpenFiles(p *clitest.Process) (unlinked int) {
	s.T.Helper()
	handles, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", p.Process.Pid))
	for _, handle := range handles {
		name, _ := os.Readlink(handle)
		if info, err := os.Stat(handle); err != nil || !info.Mode().IsRegular() || !filepath.IsAbs(name) || filepath.Base(name) == "keys.csv" {
			continue
		}
		if size := s.inFile(handle, name); strings.HasSuffix(name, "(deleted)") {
			unlinked += size
		}
	}
	return unlinked
}

func TestNoSecretInAnyOutputOrFile(t *testing.T) {
	t.Parallel()
	key := clitest.Key
	s := scene{
		flags: append([]string{"--verbose", "--all"}, overwriting...),
		org: []string{
			"ada@example.com/shop/rekeyed: gold, secret=former, attr.copy=" + key("former"),
			"ada@example.com/shop/stranger: gold, app_attr.primary=" + key("stranger"),
			"bob@example.com/other/moved: gold",
		},
		source: []string{
			"ada@example.com/shop/rekeyed: gold, silver:revoked, attr.copy=" + key("secret-of-rekeyed") + ", app_attr.primary=" + key("rekeyed"),
			"ada@example.com/shop/sibling: gold, attr.replaces=" + key("rekeyed") + ", app_attr.primary=" + key("rekeyed"),
			"bob@example.com/shop/moved: gold",
			"team/api/unknown: platinum",
			"team/web/twice: gold",
			"team/app/twice: silver",
			"team/api/fresh: gold, callback_url=https://example.com/?key=" + key("fresh"),
		},
	}
	w := s.stage(t)
	w.Guard(clitest.Owners(s.org...), clitest.Owners(s.source...))
	search := newSecretSearch(w, clitest.Owners(s.org...), clitest.Owners(s.source...))
	if search.find([]byte(w.Read("keys.csv"))) == "" {
		t.Fatal("the search does not even find the source's keys")
	}
	w.File("keys.csv", w.Read("keys.csv")+key("sibling")+","+key("fresh")+"\n")

	search.after(w.Run("check", "keys.csv", "--all").Expect(3))
	for _, format := range []string{"text", "json", "csv", "html"} {
		search.after(w.Run(s.command("plan", "--format", format)...).Expect(3))
	}
	job := w.PauseAt(clitest.At(http.MethodPost, "/keys"), s.command("apply", "--token-command", "echo "+clitest.Token)...)
	search.inOpenFiles(job.Process)
	search.after(job.Kill())
	search.after(w.Run("resume", "--verbose", "--log-format", "json", "--out", "report.html").Expect(3))
	search.after(w.Run("status", "--format", "json").Expect(0))
	search.after(w.Run(s.command("verify", "--format", "json")...).Expect(2))
	search.after(w.Run("rollback", "--yes", "--verbose", "--format", "json").Expect(0))
}

func TestNoSecretInErrors(t *testing.T) {
	t.Parallel()
	echo := func(status int, format string) http.HandlerFunc {
		return func(rw http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			said := strings.Join([]string{r.URL.String(), r.Header.Get("Authorization"), string(bytes.ReplaceAll(body, []byte(`"`), nil))}, " ")
			rw.Header().Set("Location", "http://elsewhere.test"+r.URL.Path)
			http.Error(rw, fmt.Sprintf(format, said), status)
		}
	}
	const googleError = `{"error":{"message":"cannot do %s"}}`
	for name, answer := range map[string]http.HandlerFunc{
		"a refusal":     echo(400, googleError),
		"a dead token":  echo(401, googleError),
		"no permission": echo(403, googleError),
		"a fault":       echo(500, googleError),
		"a page":        echo(502, "<html>%s</html>"),
		"a redirect":    echo(307, "%s"),
		"a wrong shape": echo(200, `{"status":{"%s":1}}`),
		"a cut line":    func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		for place, path := range map[string]string{"body": "/keys", "path": clitest.Key("first")} {
			t.Run(name+" with the key in the "+place, func(t *testing.T) {
				t.Parallel()
				s := scene{source: threePlainKeys.source[:1]}
				w := s.stage(t)
				answerInstead(w, clitest.At(http.MethodPost, path), answer)
				result := w.Run(s.command("apply", "--verbose", "--retry-for", "200ms")...)
				if result.Exit == 0 {
					t.Fatalf("the job did not notice:\n%s", result.Stderr)
				}
				newSecretSearch(w, s.ending()).after(result)
			})
		}
	}
}

func TestNoSecretInUnlinkedTemporaryFiles(t *testing.T) {
	t.Parallel()
	w := clitest.New(t, sim.Config{})
	owners := bulkyOwners()
	search := newSecretSearch(w, owners)

	p := w.Command("apply", "-", "--yes")
	p.Stdin = strings.NewReader(bulkySource(owners))
	job := w.Pause(p, clitest.AtRead(1))
	if search.inOpenFiles(p) == 0 {
		t.Error("no temporary file was searched")
	}
	search.after(job.Kill())
	if left, _ := os.ReadDir(w.TempDir); len(left) > 0 {
		t.Errorf("the kill left temporary files: %v", left)
	}
}

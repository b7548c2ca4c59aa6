package report_test

import (
	"context"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/output/report"
	"github.com/keyhaul/keyhaul/migrate"
)

// startBrowser starts a headless browser that can look up no host.
func startBrowser(t *testing.T) context.Context {
	t.Helper()
	if testing.Short() {
		t.Skip("needs a browser")
	}
	var path string
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if found, err := exec.LookPath(name); err == nil {
			path = found
			break
		}
	}
	if path == "" {
		const message = "testing the HTML report needs chromium or google-chrome on PATH"
		if os.Getenv("CI") == "true" {
			t.Fatal(message)
		}
		t.Skip(message)
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WindowSize(1200, 900),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	return ctx
}

// A tab holds one report. Any request that it makes, and any error that it logs, fails the test.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func openReport(browser context.Context, t *testing.T, r *migrate.Report, c report.Context) tab {
	t.Helper()
	path := filepath.Join(t.TempDir(), "report.html")
	if err := os.WriteFile(path, []byte(render(t, report.HTML, r, c)), 0o600); err != nil {
		t.Fatal(err)
	}
	address := (&url.URL{Scheme: "file", Path: path}).String()
	ctx, cancel := chromedp.NewContext(browser)
	t.Cleanup(cancel)
	err := chromedp.Listen(ctx, func(event any) {
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			if e.Request.URL != address {
				t.Errorf("the page loads %s", e.Request.URL)
			}
		case *runtime.EventExceptionThrown:
			t.Errorf("the script fails: %s", e.ExceptionDetails.Exception.Description)
		case *log.EventEntryAdded:
			t.Errorf("the browser complains: %s", e.Entry.Text)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	page := tab{t, ctx}
	page.do(chromedp.Navigate(address))
	return page
}

func (p tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	if err := chromedp.Do(p.ctx, steps...); err != nil {
		p.t.Fatal(err)
	}
}

// expect checks that a JavaScript expression, as text, contains want.
func (p tab) expect(expression, want string) {
	p.t.Helper()
	got, err := chromedp.Run(p.ctx, chromedp.Evaluate[string]("String("+expression+")"))
	if err != nil {
		p.t.Fatal(err)
	}
	if !strings.Contains(got, want) {
		p.t.Errorf("%s is %.400q, which lacks %q", expression, got, want)
	}
}

// search replaces the text in the search box, as a paste would.
func (p tab) search(text string) {
	p.t.Helper()
	p.expect(`(search.focus(), search.select(), document.execCommand("insertText", false, "`+text+`"))`, "true")
}

const (
	shown = `document.getElementById("shown").innerText`
	rows  = `document.getElementById("rows").innerText`
)

func TestPageInABrowser(t *testing.T) {
	browser := startBrowser(t)

	t.Run("100,000 keys by keyboard", func(t *testing.T) {
		p := openReport(browser, t, largePlan(100_000), contextOf("plan"))
		p.expect(shown, "1–100 of 100,000")
		p.expect(`document.querySelectorAll("*").length < 5000`, "true")

		// The first stop is the link that skips to the list; Next is five stops on.
		p.do(chromedp.KeyEvent(kb.Tab + kb.Enter + strings.Repeat(kb.Tab, 5) + kb.Enter))
		p.expect(shown, "101–200 of 100,000")
		p.expect(rows, "client000033@example.com")

		// KeyEvent would type the slash even after the page has taken it as a shortcut.
		slash := input.DispatchKeyEventParams{Type: "keyDown", Key: "/", Text: "/"}
		if _, err := chromedp.Call(p.ctx, input.DispatchKeyEvent, slash); err != nil {
			t.Fatal(err)
		}
		p.do(chromedp.KeyEvent("ZENI"))
		p.expect(shown, "1–1 of 1 ")
		p.expect(rows, "status: approved → revoked")

		p.search(wholeKey(77_777))
		p.expect(shown, "1–1 of 1 ")
		p.expect(rows, "keys.csv:77777")

		p.search("nobody")
		p.expect(shown, "Nothing matches")

		p.do(chromedp.SendKeys(chromedp.CSS("[data-cause]"), kb.Enter))
		p.expect(shown, "1–100 of 100 that match “The product is not in the org")
		p.do(chromedp.KeyEvent(kb.Tab + kb.Tab + kb.ArrowDown))
		p.expect(shown, "Nothing matches “to create” and “The product")
	})

	t.Run("print", func(t *testing.T) {
		p := openReport(browser, t, largePlan(250), contextOf("plan"))
		p.expect(`(addEventListener("beforeprint", () => { window.printed = `+shown+` }), "set")`, "set")
		if _, err := chromedp.Run(p.ctx, chromedp.PrintToPDF(chromedp.PDFPageRanges("1"))); err != nil {
			t.Fatal(err)
		}
		p.expect("window.printed", "1–250 of 250")
		p.expect(shown, "1–100 of 250")

		if _, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Media: "print"}); err != nil {
			t.Fatal(err)
		}
		p.expect(`document.querySelector(".signature").checkVisibility() && !search.checkVisibility()`, "true")
	})

	t.Run("names stay text", func(t *testing.T) {
		r, c := awkwardReport()
		p := openReport(browser, t, r, c)
		p.expect("document.title", "Migration plan for "+display.Line(awkward))
		p.expect(rows, "app "+display.Line(awkward))
		p.expect("document.images.length === 0", "true")
	})

	for _, name := range []string{"plan", "rollback", "empty"} {
		s := scenarios()[name]
		t.Run(name, func(t *testing.T) {
			p := openReport(browser, t, s.report, s.context)
			var want []string
			for item, err := range s.report.Items {
				if err != nil {
					t.Fatal(err)
				}
				want = append(want, "badge "+string(item.Outcome))
			}
			slices.Sort(want)
			p.expect(`"<" + [...document.querySelectorAll("#rows .badge")].map((badge) => badge.className).sort() + ">"`, "<"+strings.Join(want, ",")+">")
			p.do(chromedp.EmulateViewport(360, 700))
			p.expect("document.documentElement.scrollWidth <= innerWidth", "true")
		})
	}
}

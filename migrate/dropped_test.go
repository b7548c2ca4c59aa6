package migrate_test

import (
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

func optionsFor(t testing.TB, org http.Handler) migrate.Options {
	server := httptest.NewServer(org)
	t.Cleanup(server.Close)
	return migrate.Options{
		Checkpoint: filepath.Join(t.TempDir(), "job.db"),
		Target: migrate.Target{
			Org: sim.DefaultOrg, Endpoint: server.URL, Connection: sources.Connection{Rate: 5000},
			Tokens: oauth2.StaticTokenSource(&oauth2.Token{AccessToken: "test"}),
		},
	}
}

func TestAKeyThatLeavesTheSourceIsNamed(t *testing.T) {
	const header, stays, goes = "appgroup,app,key,products\n", "g,stays,k1,p\n", "h,goes,k2,p\n"
	org := sim.New(sim.Config{AnyProduct: true})
	opts := optionsFor(t, org)
	warnings := func(rows string, owners ...string) (text string) {
		opts.Source, opts.Mapping.Select.Owners = fromCSV(header+rows), owners
		report, err := migrate.Apply(t.Context(), opts)
		if err != nil {
			t.Fatal(err)
		}
		defer report.Close()
		for _, warning := range report.Warnings {
			if warning.Reason == "left_source" {
				text += warning.Message
			}
		}
		return text
	}
	if got := warnings(stays+goes) + warnings(stays+goes, "g"); got != "" {
		t.Errorf("no key has left the source, but: %s", got)
	}
	if got := warnings(stays); !strings.Contains(got, "h / goes") || strings.Contains(got, "stays") {
		t.Errorf("the warning is %q", got)
	}
	if opens, why := org.Opens("k2", "p"); !opens {
		t.Errorf("the key lost its access: %s", why)
	}
}

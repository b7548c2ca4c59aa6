package migrate_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/migrate"
)

// hiddenKey has no digit, so it is not masked for its looks.
const hiddenKey = "opensesameplease"

var somebody = sim.Person{FirstName: "a", LastName: "b", UserName: "c"}

// A watchedJob fails its test as soon as hiddenKey is in a report, an error, the log or the checkpoint.
type watchedJob struct {
	t    *testing.T
	org  *sim.Server
	opts migrate.Options
	log  bytes.Buffer
	// stopAfter, unless nil, stops a run after the write for which it is true.
	stopAfter func(sim.Write) bool
	stop      context.CancelFunc
	// refuses, unless nil, has the org refuse the calls for which it is true.
	refuses func(*http.Request) bool
}

func watchJob(t *testing.T, config sim.Config, owners ...sim.Owner) *watchedJob {
	t.Helper()
	config.AnyProduct = true
	job := &watchedJob{t: t}
	config.AfterWrite = func(write sim.Write) {
		if job.stopAfter != nil && job.stopAfter(write) {
			job.stop()
		}
	}
	job.org = sim.New(config)
	for _, owner := range owners {
		if err := job.org.Seed(owner); err != nil {
			t.Fatal(err)
		}
	}
	job.opts = optionsFor(t, job)
	job.opts.Workers = 1
	job.opts.Target.RetryFor = 200 * time.Millisecond
	job.opts.Target.Logger = slog.New(slog.NewTextHandler(&job.log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	return job
}

func (j *watchedJob) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if j.refuses != nil && j.refuses(r) {
		http.Error(w, `{"error": {"message": "not now"}}`, http.StatusBadRequest)
		return
	}
	j.org.ServeHTTP(w, r)
}

// run returns the summary, and all that was shown. In csv, $KEY stands for hiddenKey.
func (j *watchedJob) run(operate operation, csv string) (migrate.Summary, string) {
	j.t.Helper()
	j.opts.Source = fromCSV(strings.ReplaceAll(csv, "$KEY", hiddenKey))
	ctx, stop := context.WithCancel(j.t.Context())
	defer stop()
	j.stop = stop
	report, err := operate(ctx, j.opts)
	if report == nil {
		j.t.Fatal(err)
	}
	defer report.Close()

	parts := []any{fmt.Sprint(err), report.Warnings, report.Inventory}
	for item, err := range report.Items {
		if err != nil {
			j.t.Fatal(err)
		}
		parts = append(parts, item)
	}
	shown, err := json.Marshal(parts)
	if err != nil {
		j.t.Fatal(err)
	}
	j.expectNoKey("the report", shown)
	j.expectNoKey("the log", j.log.Bytes())
	files, _ := filepath.Glob(j.opts.Checkpoint + "*")
	for _, file := range files {
		data, _ := os.ReadFile(file)
		j.expectNoKey("the checkpoint", data)
	}
	return report.Summary, string(shown)
}

func (j *watchedJob) expectNoKey(where string, data []byte) {
	j.t.Helper()
	if at := bytes.Index(data, []byte(hiddenKey)); at >= 0 {
		j.t.Errorf("%s has the key, after %q", where, data[max(0, at-60):at])
	}
}

func TestAKeyOfAnyRowIsHiddenInEveryOther(t *testing.T) {
	const header = "developer,app,key,secret,products,status,user_name,owner_attr.a,app_attr.b,attr.c,scopes,callback_url," +
		"owner_attr.n$KEY,app_attr.n$KEY\n"
	const details = ",p,,u$KEY,x$KEY,$KEY,$KEY!,read;$KEY,https://example.com/?k=$KEY,1,2\n"
	const quoting = "old@example.com,app,k1," + details + "new@example.com,app,k2," + details
	old := sim.Owner{Kind: sim.Developer, Name: "old@example.com", Person: somebody, Apps: []sim.App{{
		Name: "app",
		Keys: []sim.Key{{Key: "k1", Scopes: []string{"read"}, Products: []sim.Grant{{Product: "p"}}}},
	}}}

	for name, row := range map[string]string{
		"a key":             "z@example.com,app,$KEY,,p,,,,,,,,,\n",
		"a secret":          "z@example.com,app,k3,$KEY,p,,,,,,,,,\n",
		"of an invalid row": "z@example.com,app,$KEY,,p,neither,,,,,,,,\n",
		"of a row left out": "out@example.com,app,$KEY,,p,,,,,,,,,\n",
	} {
		t.Run(name, func(t *testing.T) {
			job := watchJob(t, sim.Config{Products: []sim.Product{{Name: "p", Scopes: []string{"read", hiddenKey}}}}, old)
			job.opts.Mapping.Select.Owners = []string{"old@example.com", "new@example.com", "z@example.com"}
			for _, operate := range []operation{migrate.Check, migrate.Plan, migrate.Verify} {
				job.run(operate, header+quoting+row)
			}
			if summary, shown := job.run(migrate.Apply, header+quoting+row); summary.Update != 1 || summary.Create == 0 {
				t.Fatalf("Apply says %s", shown)
			}

			job.run(migrate.PlanRollback, "")
			summary, shown := job.run(migrate.Rollback, "")
			if owners := job.org.Snapshot().Owners; summary.Restore != 1 || len(owners) != 1 || len(owners[0].Attributes) > 0 {
				t.Errorf("the org has %+v after %s", owners, shown)
			}
		})
	}
}

func TestAKeyIsHiddenInNamesAndProductsOfADryRun(t *testing.T) {
	const csv = "appgroup,app,key,products\ng,app,$KEY,p\ng$KEY,a$KEY,k2,p$KEY\n"
	group := sim.Owner{Kind: sim.AppGroup, Name: "g" + hiddenKey, Apps: []sim.App{{Name: "a" + hiddenKey}}}
	job := watchJob(t, sim.Config{}, group)
	for _, operate := range []operation{migrate.Check, migrate.Plan, migrate.Verify} {
		if _, shown := job.run(operate, csv); !strings.Contains(shown, `"a…"`) {
			t.Errorf("the app does not show in %s", shown)
		}
	}
}

func TestAKeyIsHiddenAmongMoreThanMemoryHolds(t *testing.T) {
	var csv strings.Builder
	csv.WriteString("appgroup,app,key,secret,products\ng,app,$KEY,,p\ng,a$KEY,k2,,p\n")
	for i := range 17_000 {
		fmt.Fprintf(&csv, "out,app,key-%08d,secret-%08d,p\n", i, i)
	}
	job := watchJob(t, sim.Config{})
	job.opts.Mapping.Select.Owners = []string{"g"}
	if _, shown := job.run(migrate.Check, csv.String()); !strings.Contains(shown, `"a…"`) {
		t.Errorf("the app does not show in %s", shown)
	}
}

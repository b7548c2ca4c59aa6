package history_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/jobtest"
	"github.com/keyhaul/keyhaul/sources"
)

func app(name string) apigee.AppRef {
	return apigee.AppRef{Owner: apigee.OwnerRef{Kind: sources.AppGroup, Name: "team"}, Name: name}
}

func record(t *testing.T, journal *history.Journal, appName string, action history.Action, key string) *history.Log {
	t.Helper()
	log, err := journal.App(app(appName))
	jobtest.Must(t, err)
	_, err = log.Record(action, sources.NewSecret(key), history.Detail{})
	jobtest.Must(t, err)
	return log
}

func TestTheJournalKnowsItsUnfinishedApps(t *testing.T) {
	job := jobtest.New(t, jobtest.NewOrg(t))
	first := job.Open().Journal
	record(t, first, "done", history.Create, "")
	record(t, first, "done", history.Create, "key1")
	record(t, first, "empty", history.Create, "")
	record(t, first, "held", history.Hold, "key2")
	lifted := record(t, first, "lifted", history.Hold, "key3")
	jobtest.Must(t, lifted.ForgetEntry(lifted.Entries[0]))

	run := job.Open()
	next := run.Journal
	if !next.MayBeUnfinished(app("done")) {
		t.Error("before a scan, an app is taken to be finished")
	}
	scan, err := next.Scan(t.Context(), run.File)
	jobtest.Must(t, err)
	if got := scan.Unfinished; len(got) != 2 || len(got[0].Keys) != 0 || len(got[1].Keys) != 1 {
		t.Errorf("the scan finds %v", got)
	}
	for _, journal := range []*history.Journal{first, next} {
		for name, want := range map[string]bool{"done": false, "empty": true, "held": true, "lifted": false} {
			if journal.MayBeUnfinished(app(name)) != want {
				t.Errorf("the app %q is unfinished: %v", name, !want)
			}
		}
	}
}

func TestTheOldestKeysThatLeftTheSourceAreNamed(t *testing.T) {
	job := jobtest.New(t, jobtest.NewOrg(t))
	journal := job.Open().Journal
	// The scan goes by app, which is here the reverse of age.
	for i := 99; i >= 70; i-- {
		record(t, journal, fmt.Sprint("app", i), history.Create, fmt.Sprint("key", i))
	}

	run := job.Stage("appgroup,app,key\nteam,app,other\n")
	scan, err := run.Journal.Scan(t.Context(), run.File)
	jobtest.Must(t, err)
	warnings, err := scan.WarnOfDropped()
	jobtest.Must(t, err)
	message := warnings[0].Message
	if strings.Count(message, "team /") != 20 || !strings.HasSuffix(message, "app80), and perhaps more.") {
		t.Errorf("the warning is %q", message)
	}
}

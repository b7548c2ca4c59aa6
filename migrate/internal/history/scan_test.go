package history_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/jobtest"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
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

	next := job.Open().Journal
	if !next.MayBeUnfinished(app("done")) {
		t.Error("before a scan, an app is taken to be finished")
	}
	_, err := next.Scan(t.Context(), func(model.Fingerprint) (bool, error) { return true, nil })
	jobtest.Must(t, err)
	for _, journal := range []*history.Journal{first, next} {
		if got := journal.UnfinishedApps(); !slices.Equal(got, []apigee.AppRef{app("empty"), app("held")}) {
			t.Errorf("the unfinished apps are %v", got)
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

	warnings, err := job.Open().Journal.Scan(t.Context(), func(model.Fingerprint) (bool, error) { return false, nil })
	jobtest.Must(t, err)
	message := warnings[0].Message
	if strings.Count(message, "team /") != 20 || !strings.HasSuffix(message, "app80), and perhaps more.") {
		t.Errorf("the warning is %q", message)
	}
}

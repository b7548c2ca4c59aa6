package migrate_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/migrate"
)

// namedAfterKey has sources whose one owner or app has the key in its name.
var namedAfterKey = map[string]string{
	"an app":                "developer,app,key,products\nd@example.com,a-$KEY,$KEY,p\n",
	"a developer":           "developer,app,key,products\n$KEY@example.com,app,$KEY,p\n",
	"a developer's capital": "developer,app,key,products\nOpenSesamePlease@example.com,app,OpenSesamePlease,p\n",
	"an AppGroup and app":   "appgroup,app,key,products\ng-$KEY,$KEY,$KEY,p\n",
}

func (j *watchedJob) expectEmptyOrg(shown string) {
	j.t.Helper()
	if owners := j.org.Snapshot().Owners; len(owners) > 0 {
		j.t.Errorf("the org has %+v after %s", owners, shown)
	}
}

// stopAtWrite stops the next run after so many writes.
func (j *watchedJob) stopAtWrite(writes int) {
	j.stopAfter = func(sim.Write) bool {
		writes--
		return writes == 0
	}
}

func status(_ context.Context, opts migrate.Options) (*migrate.Report, error) {
	report, _, err := migrate.Status(opts.Checkpoint)
	return report, err
}

func TestAJobWithAKeyInANameIsResumedAndRolledBack(t *testing.T) {
	for name, csv := range namedAfterKey {
		t.Run(name, func(t *testing.T) {
			// Such an org makes a list read each app by its name.
			job := watchJob(t, sim.Config{Quirks: sim.Quirks{PagedExpandBare: true}})
			job.stopAtWrite(2) // the generated key is left
			job.run(migrate.Apply, csv)
			job.run(status, "")
			if summary, shown := job.run(migrate.Resume, csv); summary.Create != 1 || summary.Keys != 1 {
				t.Fatalf("Resume says %s", shown)
			}
			if keys := job.org.Snapshot().Owners[0].Apps[0].Keys; len(keys) != 1 {
				t.Errorf("the app has %+v", keys)
			}

			// The second rollback finds the app gone, and its entries still there.
			job.stopAtWrite(2)
			job.run(migrate.Rollback, "")
			summary, shown := job.run(migrate.Rollback, "")
			if summary.Failed > 0 || strings.Contains(shown, "#") {
				t.Errorf("Rollback says %s", shown)
			}
			job.expectEmptyOrg(shown)
		})
	}
}

func TestAnUnfinishedAppWithAKeyInItsNameIsFoundAfterItLeavesTheSource(t *testing.T) {
	for name, csv := range namedAfterKey {
		t.Run(name, func(t *testing.T) {
			job := watchJob(t, sim.Config{})
			job.stopAtWrite(2)
			job.run(migrate.Apply, csv)
			_, shown := job.run(migrate.Resume, "appgroup,app,key,products\nzz,other,k2,p\n")
			for _, owner := range job.org.Snapshot().Owners {
				if owner.Name != "zz" && len(owner.Apps[0].Keys) > 0 {
					t.Errorf("the generated key is left after %s", shown)
				}
			}
			_, shown = job.run(migrate.Rollback, "")
			job.expectEmptyOrg(shown)
		})
	}
}

func TestARollbackThatCannotFindANameFails(t *testing.T) {
	for name, csv := range namedAfterKey {
		t.Run(name, func(t *testing.T) {
			job := watchJob(t, sim.Config{})
			job.run(migrate.Apply, csv)
			job.refuses = func(r *http.Request) bool { return r.URL.Query().Has("count") || r.URL.Query().Has("pageSize") }
			if summary, shown := job.run(migrate.Rollback, ""); summary.Failed != 1 || summary.Writes > 0 {
				t.Errorf("Rollback says %s", shown)
			}
			job.refuses = nil
			_, shown := job.run(migrate.Rollback, "")
			job.expectEmptyOrg(shown)
		})
	}
}

func TestAPlaceKeepsItsFormInTheJournalAsKeysComeAndGo(t *testing.T) {
	const header = "appgroup,app,key,products\n"
	// The first app's name holds a key at first, and the second's only later.
	const first = header + "g,a-first-key,first-key,p\ng,a-later-key,k1,p\n"
	const later = header + "g,a-first-key,k2,p\ng,a-later-key,later-key,p\n"
	job := watchJob(t, sim.Config{})
	job.run(migrate.Apply, first)
	job.run(migrate.Apply, later)
	summary, shown := job.run(migrate.Rollback, "")
	if summary.Remove != 4 || summary.Apps != 2 {
		t.Errorf("Rollback says %s", shown)
	}
	job.expectEmptyOrg(shown)
}

func TestAnAppWithAKeyInItsNameIsFoundAfterItsDeveloperChangesEmail(t *testing.T) {
	job := watchJob(t, sim.Config{})
	job.run(migrate.Apply, namedAfterKey["an app"])
	body := strings.NewReader(`{"email": "e@example.com", "firstName": "a", "lastName": "b", "userName": "c"}`)
	request := httptest.NewRequest(http.MethodPut, "/v1/organizations/"+sim.DefaultOrg+"/developers/d@example.com", body)
	request.Header.Set("Authorization", "Bearer test")
	request.Header.Set("Content-Type", "application/json")
	job.org.ServeHTTP(httptest.NewRecorder(), request)

	_, shown := job.run(migrate.Rollback, "")
	if owners := job.org.Snapshot().Owners; len(owners) != 1 || len(owners[0].Apps) > 0 {
		t.Errorf("the org has %+v after %s", owners, shown)
	}
}

package rollback_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/apigeetest"
	"github.com/keyhaul/keyhaul/migrate/internal/jobtest"
	"github.com/keyhaul/keyhaul/migrate/internal/rollback"
)

const header = "appgroup,app,key,status,products,scopes,attr.tier,app_attr.plan,owner_attr.region\n"

func prepare(t *testing.T, job *jobtest.Job) *rollback.Rollback {
	t.Helper()
	run := job.Open()
	prepared, err := rollback.Prepare(t.Context(), rollback.Config{
		Client: job.Org.Client, File: run.File, Hasher: run.Hasher, Journal: run.Journal,
		Retry: run.Retry, Meter: jobtest.NoMeter{}, Workers: 1,
	})
	jobtest.Must(t, err)
	return prepared
}

func rollBack(t *testing.T, job *jobtest.Job) []result.Item {
	t.Helper()
	done, err := prepare(t, job).Run(t.Context())
	jobtest.Must(t, err)
	return jobtest.Items(t, done.Ledger)
}

// changedOrg has a job add to an owner, an app and a key, and create one of each.
func changedOrg(t *testing.T) (job *jobtest.Job, before sim.Snapshot) {
	key := jobtest.Key("key1", "gold")
	key.Scopes = []string{"read"}
	key.Attributes = map[string]string{"tier": "old"}
	org := jobtest.NewOrg(t, jobtest.Team(key))
	before = org.Snapshot()
	job = jobtest.New(t, org)
	items := job.Apply(header + "team,app,key1,approved,gold;silver,read;write,new,pro,eu\nzeta,app,key2,approved,gold,,,,\n")
	jobtest.ExpectOutcomes(t, items, result.Update, result.Create)
	return job, before
}

func TestRollbackLeavesTheOrgAsItWasInTheWritesThatItPreviewed(t *testing.T) {
	job, before := changedOrg(t)
	job.Org.ResetStats()
	preview, err := prepare(t, job).Preview(t.Context())
	jobtest.Must(t, err)
	previewed := jobtest.Items(t, preview.Ledger)
	if writes := job.Org.Stats().Writes; writes != 0 {
		t.Fatalf("the preview made %d writes", writes)
	}

	if diff := cmp.Diff(previewed, rollBack(t, job)); diff != "" {
		t.Errorf("the items differ from the preview's:\n%s", diff)
	}
	if diff := cmp.Diff(before, job.Org.Snapshot()); diff != "" {
		t.Errorf("the org differs from what it was:\n%s", diff)
	}
	if writes := job.Org.Stats().Writes; writes != preview.Writes {
		t.Errorf("%d writes were previewed and %d made", preview.Writes, writes)
	}
	if left := job.Actions(); len(left) > 0 {
		t.Errorf("the journal still has %v", left)
	}
}

func TestAnyOneUnclearWriteLeadsToTheSameEnd(t *testing.T) {
	const writes = 7
	for _, fault := range []apigeetest.Fault{apigeetest.LostReply, apigeetest.Unavailable} {
		for n := 1; n <= writes; n++ {
			job, before := changedOrg(t)
			job.Org.FailWrite(n, fault)
			rollBack(t, job)
			if diff := cmp.Diff(before, job.Org.Snapshot()); diff != "" {
				t.Errorf("fault %d on write %d:\n%s", fault, n, diff)
			}
		}
	}
}

func TestRollbackGivesNoAccessBack(t *testing.T) {
	org := jobtest.NewOrg(t, jobtest.Team(jobtest.Key("key1", "gold"), jobtest.Key("key2", "gold", "silver")))
	job := jobtest.New(t, org)
	job.Apply(header + "team,app,key1,revoked,gold,,,,\nteam,app,key2,approved,gold;silver:revoked,,,,\n")

	items := rollBack(t, job)
	jobtest.ExpectOutcomes(t, items, result.Keep, result.Keep)
	if items[0].Reason != reason.RevocationKept {
		t.Errorf("the reason is %s", items[0].Reason)
	}
	jobtest.ExpectOpen(t, org, "key1")
	jobtest.ExpectOpen(t, org, "key2", "gold")
}

func TestWhatSomeoneElseHasAddedKeepsItsAppAndOwner(t *testing.T) {
	org := jobtest.NewOrg(t)
	job := jobtest.New(t, org)
	job.Apply(header + "team,app,key1,approved,gold,,,,\n")
	jobtest.Must(t, org.Seed(jobtest.Team(jobtest.Key("theirs", "gold"))))

	jobtest.ExpectOutcomes(t, rollBack(t, job), result.Keep, result.Keep, result.Remove)
	jobtest.ExpectOpen(t, org, "key1")
	jobtest.ExpectOpen(t, org, "theirs", "gold")
}

func TestAValueChangedSinceStays(t *testing.T) {
	key := jobtest.Key("key1", "gold")
	org := jobtest.NewOrg(t, jobtest.Team(key))
	job := jobtest.New(t, org)
	job.Apply(header + "team,app,key1,approved,gold,,new,,\n")
	key.Attributes = map[string]string{"tier": "admin's"}
	jobtest.Must(t, org.Seed(jobtest.Team(key)))

	jobtest.ExpectOutcomes(t, rollBack(t, job), result.Unchanged)
	if got := org.Snapshot().Owners[0].Apps[0].Keys[0].Attributes["tier"]; got != "admin's" {
		t.Errorf("the attribute is %q", got)
	}
}

func TestAHoldIsLiftedWithoutWhatWasAttachedUnderIt(t *testing.T) {
	org := jobtest.NewOrg(t, jobtest.Team(jobtest.Key("key1", "gold")))
	org.Inject(func(r *http.Request) apigeetest.Fault {
		if strings.Contains(r.URL.Path, "/keys/key1/apiproducts/") {
			return apigeetest.Refused
		}
		return apigeetest.None
	})
	job := jobtest.New(t, org)
	jobtest.ExpectOutcomes(t, job.Apply(header+"team,app,key1,approved,gold;silver:revoked,,,,\n"), result.Failed)
	jobtest.ExpectOpen(t, org, "key1")

	org.Inject(nil)
	jobtest.ExpectOutcomes(t, rollBack(t, job), result.Restore)
	jobtest.ExpectOpen(t, org, "key1", "gold")
}

func TestARefusedUndoFailsAndIsTriedAgainNextTime(t *testing.T) {
	org := jobtest.NewOrg(t, jobtest.Team(jobtest.Key("theirs")))
	job := jobtest.New(t, org)
	job.Apply(header + "team,app,key1,approved,gold,,,,\n")

	org.FailWrite(1, apigeetest.Refused)
	jobtest.ExpectOutcomes(t, rollBack(t, job), result.Failed)
	jobtest.ExpectOutcomes(t, rollBack(t, job), result.Remove)
	jobtest.ExpectOpen(t, org, "key1")
}

func TestAKeyWhoseUpdateIsRefusedStillLosesTheJobsProduct(t *testing.T) {
	job, _ := changedOrg(t)
	job.Org.Inject(func(r *http.Request) apigeetest.Fault {
		if r.Method == http.MethodPost && strings.HasSuffix(r.URL.Path, "/keys/key1") {
			return apigeetest.Refused
		}
		return apigeetest.None
	})

	items := rollBack(t, job)
	if !slices.ContainsFunc(items, func(item result.Item) bool { return item.Key != "" && item.Outcome == result.Failed }) {
		t.Errorf("no key has failed: %+v", items)
	}
	jobtest.ExpectOpen(t, job.Org, "key1", "gold")
}

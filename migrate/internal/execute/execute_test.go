package execute_test

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/apigeetest"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/jobtest"
)

const (
	header = "appgroup,app,key,status,products\n"
	// needsHold has a product that approves itself and must end up revoked.
	needsHold = header + "team,app,key1,approved,gold;silver:revoked\n"
)

// watchedOrg fails the test if, after any write, key1 opens silver.
func watchedOrg(t *testing.T, quirks sim.Quirks, owners ...sim.Owner) *apigeetest.Org {
	watch := func(write sim.Write) {
		if slices.Contains(write.Open, sim.Access{Key: "key1", Product: "silver"}) {
			t.Errorf("%s %s opens a revoked product", write.Method, write.Path)
		}
	}
	return apigeetest.NewOrg(t, sim.Config{Products: jobtest.Products, Quirks: quirks, AfterWrite: watch}, owners...)
}

func TestTheWritesMadeAreThosePlanned(t *testing.T) {
	org := watchedOrg(t, sim.Quirks{})
	planned := jobtest.New(t, org).Plan(needsHold + "team,app,key2,revoked,gold\nother,app,key3,approved,manual\n")
	jobtest.Must(t, planned.Execute(t.Context()))

	if made := org.Stats().Writes; made != planned.Work.Writes {
		t.Errorf("%d writes were planned and %d made", planned.Work.Writes, made)
	}
	if summary := planned.Work.Ledger.Summary(); summary.Create != 3 || summary.Owners != 2 || summary.Apps != 2 {
		t.Errorf("the summary is %+v", summary)
	}
	jobtest.ExpectOpen(t, org, "key1", "gold")
	jobtest.ExpectOpen(t, org, "key2")
	jobtest.ExpectOpen(t, org, "key3", "manual")
}

func TestAnyOneUnclearWriteLeadsToTheSameEnd(t *testing.T) {
	writes := jobtest.New(t, jobtest.NewOrg(t)).Plan(needsHold).Work.Writes
	for _, fault := range []apigeetest.Fault{apigeetest.LostReply, apigeetest.Unavailable} {
		for n := 1; n <= writes; n++ {
			org := watchedOrg(t, sim.Quirks{})
			org.FailWrite(n, fault)
			job := jobtest.New(t, org)

			jobtest.ExpectOutcomes(t, job.Apply(needsHold), result.Create)
			jobtest.ExpectOpen(t, org, "key1", "gold")
			if keys := org.Snapshot().Owners[0].Apps[0].Keys; len(keys) != 1 {
				t.Errorf("fault %d on write %d leaves the keys %+v", fault, n, keys)
			}
			if slices.Contains(job.Actions(), history.Hold) {
				t.Errorf("fault %d on write %d leaves a hold in the journal", fault, n)
			}
		}
	}
}

func TestARefusedKeyFailsAlone(t *testing.T) {
	org := jobtest.NewOrg(t, jobtest.Team())
	org.FailWrite(1, apigeetest.Refused)
	job := jobtest.New(t, org)

	items := job.Apply(header + "team,app,key1,approved,gold\nteam,app,key2,approved,gold\n")
	jobtest.ExpectOutcomes(t, items, result.Failed, result.Create)
	if items[0].Reason != reason.Refused {
		t.Errorf("the reason is %s", items[0].Reason)
	}
	if got := job.Actions(); len(got) != 1 {
		t.Errorf("the journal has %v, though one key was surely not created", got)
	}
}

func TestARefusedOwnerFailsAllItsKeys(t *testing.T) {
	org := jobtest.NewOrg(t)
	org.Inject(func(r *http.Request) apigeetest.Fault {
		if r.Method == http.MethodPost {
			return apigeetest.Refused
		}
		return apigeetest.None
	})
	items := jobtest.New(t, org).Apply(header + "team,one,key1,approved,gold\nteam,two,key2,approved,gold\n")

	jobtest.ExpectOutcomes(t, items, result.Failed, result.Failed)
	// The refusal is worth one look and one more try, for both apps together.
	if posts := slices.DeleteFunc(org.Calls(), func(call string) bool { return call != http.MethodPost }); len(posts) != 2 {
		t.Errorf("%d writes were tried", len(posts))
	}
}

func TestAHoldStaysWhileAProductIsOpenThatMustNotBe(t *testing.T) {
	org := watchedOrg(t, sim.Quirks{}, jobtest.Team(jobtest.Key("key1", "gold")))
	org.Inject(func(r *http.Request) apigeetest.Fault {
		if strings.Contains(r.URL.Path, "/keys/key1/apiproducts/") {
			return apigeetest.Refused
		}
		return apigeetest.None
	})
	job := jobtest.New(t, org)
	jobtest.ExpectOutcomes(t, job.Apply(needsHold), result.Failed)
	jobtest.ExpectOpen(t, org, "key1")

	org.Inject(nil)
	jobtest.ExpectOutcomes(t, job.Apply(needsHold), result.Update)
	jobtest.ExpectOpen(t, org, "key1", "gold")
}

func TestTheAppIsHeldWhereAnUpdateApprovesItsKey(t *testing.T) {
	for name, owners := range map[string][]sim.Owner{
		"tested on the new key":     nil,
		"tested on a throwaway key": {jobtest.Team(jobtest.Key("key1", "gold"))},
	} {
		t.Run(name, func(t *testing.T) {
			org := watchedOrg(t, sim.Quirks{UpdateApprovesKey: true}, owners...)
			jobtest.New(t, org).Apply(needsHold)

			jobtest.ExpectOpen(t, org, "key1", "gold")
			if keys := org.Snapshot().Owners[0].Apps[0].Keys; len(keys) != 1 {
				t.Errorf("the app has the keys %+v", keys)
			}
		})
	}
}

func TestAStopWaitsForAKeyOnHoldAndNoLonger(t *testing.T) {
	org := jobtest.NewOrg(t, jobtest.Team(jobtest.Key("key1", "gold")))
	planned := jobtest.New(t, org).Plan(needsHold + "team,app,key2,approved,gold\n")
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	org.Inject(func(r *http.Request) apigeetest.Fault {
		if strings.HasSuffix(r.URL.Path, "/key1") && r.URL.Query().Get("action") == "revoke" {
			stop()
		}
		return apigeetest.None
	})

	if err := planned.Execute(ctx); !errors.Is(err, context.Canceled) {
		t.Fatalf("the run ends with %v", err)
	}
	jobtest.ExpectOpen(t, org, "key1", "gold")
	jobtest.ExpectOpen(t, org, "key2")
}

func TestAKeyTakenSinceThePlanIsAConflict(t *testing.T) {
	org := jobtest.NewOrg(t, jobtest.Team())
	planned := jobtest.New(t, org).Plan(header + "team,app,key1,approved,gold\n")
	thief := sim.Owner{Kind: sim.AppGroup, Name: "other", Apps: []sim.App{{Name: "theirs", Keys: []sim.Key{{Key: "key1"}}}}}
	jobtest.Must(t, org.Seed(thief))
	jobtest.Must(t, planned.Execute(t.Context()))

	items := jobtest.Items(t, planned.Work.Ledger)
	jobtest.ExpectOutcomes(t, items, result.Conflict)
	if !strings.Contains(items[0].Message, `"theirs"`) {
		t.Errorf("the message is %q", items[0].Message)
	}
}

func TestAReplacedKeyKeepsWhatOnlyTheOrgHad(t *testing.T) {
	key := jobtest.Key("key1", "gold", "silver")
	key.Secret = "old"
	key.Attributes = map[string]string{"tier": "1"}
	org := jobtest.NewOrg(t, jobtest.Team(key))
	job := jobtest.New(t, org)
	job.Policy.Overwrite = true
	org.FailWrite(1, apigeetest.LostReply)

	jobtest.ExpectOutcomes(t, job.Apply("appgroup,app,key,secret,products\nteam,app,key1,new,gold\n"), result.Update)
	jobtest.ExpectOpen(t, org, "key1", "gold", "silver")
	if got := org.Snapshot().Owners[0].Apps[0].Keys[0]; got.Secret != "new" || got.Attributes["tier"] != "1" {
		t.Errorf("the key is %+v", got)
	}
}

package verify_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/apigeetest"
	"github.com/keyhaul/keyhaul/migrate/internal/jobtest"
	"github.com/keyhaul/keyhaul/migrate/internal/verify"
)

const source = "appgroup,app,key,products\nteam,app,key1,gold\n"

func executed(t *testing.T, org *apigeetest.Org) *jobtest.Planned {
	planned := jobtest.New(t, org).Plan(source)
	jobtest.Must(t, planned.Execute(t.Context()))
	return planned
}

func verified(t *testing.T, planned *jobtest.Planned) []result.Item {
	_, err := verify.Written(t.Context(), planned.Comparer, planned.Executor)
	jobtest.Must(t, err)
	return jobtest.Items(t, planned.Work.Ledger)
}

func TestAWriteThatDidNotLastIsMadeAgain(t *testing.T) {
	org := jobtest.NewOrg(t)
	planned := executed(t, org)
	jobtest.Must(t, org.Seed(jobtest.Team(jobtest.Key("key1"))))

	jobtest.ExpectOutcomes(t, verified(t, planned), result.Create)
	jobtest.ExpectOpen(t, org, "key1", "gold")
}

func TestAKeyThatNeverStaysFails(t *testing.T) {
	org := jobtest.NewOrg(t)
	planned := executed(t, org)
	org.Inject(func(r *http.Request) apigeetest.Fault {
		if r.Method == http.MethodGet {
			_ = org.Seed(jobtest.Team(jobtest.Key("key1")))
		}
		return apigeetest.None
	})

	items := verified(t, planned)
	jobtest.ExpectOutcomes(t, items, result.Failed)
	if !strings.Contains(items[0].Message, "product.gold") {
		t.Errorf("the message is %q", items[0].Message)
	}
}

func TestAKeyRevokedSinceIsAConflictAndStaysRevoked(t *testing.T) {
	org := jobtest.NewOrg(t)
	planned := executed(t, org)
	key := jobtest.Key("key1", "gold")
	key.Status = sim.Revoked
	jobtest.Must(t, org.Seed(jobtest.Team(key)))

	jobtest.ExpectOutcomes(t, verified(t, planned), result.Conflict)
	jobtest.ExpectOpen(t, org, "key1")
}

package observe_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/apigeetest"
	"github.com/keyhaul/keyhaul/migrate/internal/jobtest"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/observe"
	"github.com/keyhaul/keyhaul/sources"
)

const header = "appgroup,app,key\n"

func group(name string) apigee.OwnerRef { return apigee.OwnerRef{Kind: sources.AppGroup, Name: name} }

// survey returns an observer, and leaves the org's counters at zero.
func survey(t *testing.T, org *apigeetest.Org, csv string) (*observe.Observer, *jobtest.Run) {
	t.Helper()
	run := jobtest.New(t, org).Stage(csv)
	observer := observe.New(org.Client, run.Stage, run.File, run.Hasher)
	jobtest.Must(t, observer.Survey(t.Context(), observe.Scope{FindHolders: true}))
	org.ResetStats()
	return observer, run
}

func observed(t *testing.T, observer *observe.Observer, name string) *observe.Owner {
	t.Helper()
	owner := observer.Owner(group(name))
	_, err := owner.Observe(t.Context(), sources.Owner{}, false)
	jobtest.Must(t, err)
	return owner
}

func TestTheSurveyAnswersForOwnersWithNoFurtherCall(t *testing.T) {
	// Few owners are read one by one, and many are listed.
	for _, owners := range []int{4, 40} {
		org, csv := jobtest.NewOrg(t), header
		for i := range owners {
			csv += fmt.Sprintf("g%d,app,key%d\n", i, i)
			if i%2 == 0 {
				jobtest.Must(t, org.Seed(sim.Owner{Kind: sim.AppGroup, Name: fmt.Sprint("g", i), Status: sim.Inactive}))
			}
		}
		observer, _ := survey(t, org, csv)

		for i := range owners {
			got, err := observer.Owner(group(fmt.Sprint("g", i))).Observe(t.Context(), sources.Owner{}, false)
			jobtest.Must(t, err)
			if exists := got.Owner != nil && got.Owner.Inactive(); exists != (i%2 == 0) {
				t.Errorf("owner %d of %d is observed as %+v", i, owners, got.Owner)
			}
		}
		if calls := org.Stats().Calls; calls != 0 {
			t.Errorf("%d owners took %d calls after the survey", owners, calls)
		}
	}
}

func TestAnOwnerThatCannotBeReadIsNotAbsent(t *testing.T) {
	org := jobtest.NewOrg(t, jobtest.Team())
	org.Inject(func(r *http.Request) apigeetest.Fault {
		if strings.HasSuffix(r.URL.Path, "/team") {
			return apigeetest.Refused
		}
		return apigeetest.None
	})
	observer, _ := survey(t, org, header+"team,app,key\n")

	if got, err := observer.Owner(group("team")).Observe(t.Context(), sources.Owner{}, false); err == nil {
		t.Errorf("the owner is observed as %+v, with no error", got)
	}
}

func TestUnlistedKeysAreSoughtOnlyInAnOwnerToBeSwitchedOff(t *testing.T) {
	for name, test := range map[string]struct {
		rows           string
		inactive, want bool
	}{
		"all listed":             {rows: "team,app,one\nteam,app,two\n", inactive: true},
		"one unlisted":           {rows: "team,app,one\n", inactive: true, want: true},
		"listed in another app":  {rows: "team,app,one\nteam,other,two\n", inactive: true, want: true},
		"the owner stays active": {rows: "team,app,one\n"},
	} {
		org := jobtest.NewOrg(t, jobtest.Team(jobtest.Key("one", "gold"), jobtest.Key("two", "gold"), jobtest.Key("dead")))
		observer, _ := survey(t, org, header+test.rows)
		got, err := observer.Owner(group("team")).Observe(t.Context(), sources.Owner{Inactive: test.inactive}, false)
		jobtest.Must(t, err)
		if got.IsShared != test.want {
			t.Errorf("%s: IsShared is %v", name, got.IsShared)
		}
	}
}

func TestReadAppShowsAKeyThatTheListHid(t *testing.T) {
	org := jobtest.NewOrg(t, jobtest.Team(jobtest.Key("live"), sim.Key{Key: "dead", Status: sim.Revoked}))
	org.SetQuirks(sim.Quirks{ListHidesRevokedKeys: true})
	observer, _ := survey(t, org, header+"team,app,live\n")
	owner := observed(t, observer, "team")

	listed, err := owner.ListedApp("app")
	jobtest.Must(t, err)
	read, err := owner.ReadApp(t.Context(), "app")
	jobtest.Must(t, err)
	if len(listed.Keys) != 1 || len(read.Keys) != 2 {
		t.Errorf("the list shows %d keys and the read %d, want 1 and 2", len(listed.Keys), len(read.Keys))
	}
}

func TestManyAppsOfOneOwnerAreReadInOneListing(t *testing.T) {
	const apps = 30
	team, csv := sim.Owner{Kind: sim.AppGroup, Name: "team"}, header
	for i := range apps {
		csv += fmt.Sprintf("team,app%d,key%d\n", i, i)
		if i < apps-1 {
			team.Apps = append(team.Apps, sim.App{Name: fmt.Sprint("app", i)})
		}
	}
	org := jobtest.NewOrg(t, team)
	observer, _ := survey(t, org, csv)
	owner := observed(t, observer, "team")

	for i := range apps {
		app, err := owner.ReadApp(t.Context(), fmt.Sprint("app", i))
		jobtest.Must(t, err)
		if (app != nil) != (i < apps-1) {
			t.Errorf("app %d is read as %+v", i, app)
		}
	}
	if calls := org.Stats().Calls; calls > 4 {
		t.Errorf("%d apps took %d calls", apps, calls)
	}
}

func TestHoldersNamesTheOtherAppAndItsDeveloper(t *testing.T) {
	developer := sim.Owner{Name: "ada@example.com", Apps: []sim.App{{Name: "shop", Keys: []sim.Key{{Key: "taken"}}}}}
	org := jobtest.NewOrg(t, developer, jobtest.Team(jobtest.Key("here")))
	observer, run := survey(t, org, header+"team,app,taken\nteam,app,here\nteam,app,new\n")
	var keys []model.WantedKey
	for key, err := range run.Stage.Keys(t.Context()) {
		jobtest.Must(t, err)
		keys = append(keys, key)
	}

	holders, err := observed(t, observer, "team").Holders(t.Context(), keys, true)
	jobtest.Must(t, err)
	if want := `the app "shop" of ada@example.com`; len(holders) != 1 || holders[keys[0].Fingerprint] != want {
		t.Errorf("the holders are %q, want only %s", holders, want)
	}
}

func TestANewAppIsReadAgainUntilItShowsItsKey(t *testing.T) {
	org := jobtest.NewOrg(t, jobtest.Team())
	org.SetQuirks(sim.Quirks{CredentialsLagReads: 1})
	ref := apigee.AppRef{Owner: group("team"), Name: "new"}
	_, err := org.Client.CreateApp(t.Context(), ref, apigee.App{})
	jobtest.Must(t, err)

	app, err := observe.ReadAppWithKeys(t.Context(), org.Client, ref, 3)
	jobtest.Must(t, err)
	if len(app.Keys) != 1 {
		t.Errorf("the app shows %d keys", len(app.Keys))
	}
}

func TestProductsLeavesOutThoseThatTheOrgLacks(t *testing.T) {
	// Few products are read one by one, and more are listed.
	for _, wanted := range []map[string]bool{
		{"manual": true, "lacking": true},
		{"manual": true, "lacking": true, "gold": true, "silver": true},
	} {
		var catalog observe.Catalog
		jobtest.Must(t, catalog.Read(t.Context(), jobtest.NewOrg(t).Client, wanted))
		found := catalog.Products()
		if len(found) != len(wanted)-1 || found["manual"].InitialStatus() != sources.Pending {
			t.Errorf("of %v, the org is said to have %v", wanted, found)
		}
	}
}

package apigee_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/apigeetest"
)

func orgThatTimesOutAbove(t *testing.T, pageSize int) *apigeetest.Org {
	owner := sim.Owner{Name: "ann@example.com"}
	for i := range 150 {
		owner.Apps = append(owner.Apps, sim.App{Name: fmt.Sprint("app", i), Keys: []sim.Key{{Key: fmt.Sprint("key", i)}}})
	}
	return apigeetest.NewOrg(t, sim.Config{Quirks: sim.Quirks{AppListTimesOut: pageSize}}, owner)
}

func TestAListOfAppsThatTimesOutIsReadInSmallPages(t *testing.T) {
	org := orgThatTimesOutAbove(t, 100)
	for _, wantCalls := range []int{4, 3} {
		org.ResetStats()
		listed := names(t, org.Client.Apps(t.Context(), apigee.Views[0]), appName)
		if calls := org.Stats().Calls; len(listed) != 150 || calls != wantCalls {
			t.Errorf("listed %d apps in %d calls, want 150 in %d", len(listed), calls, wantCalls)
		}
	}
}

func TestReadsAcrossAllAppsAreGivenUpAfterTwoTimeouts(t *testing.T) {
	org := orgThatTimesOutAbove(t, 1)
	for _, view := range apigee.Views {
		var last error
		for _, err := range org.Client.Apps(t.Context(), view) {
			last = err
		}
		if !errors.Is(last, apigee.ErrNoAppList) {
			t.Errorf("the list ended in %v", last)
		}
		if app, err := org.Client.Holder(t.Context(), someKey.Key); app != nil || err != nil {
			t.Errorf("the search ended in %v", err)
		}
	}
	if calls := org.Stats().Calls; calls != 4 {
		t.Errorf("%d calls were made, want two for each", calls)
	}
}

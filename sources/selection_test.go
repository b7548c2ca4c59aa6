package sources_test

import (
	"testing"

	"github.com/keyhaul/keyhaul/sources"
)

func TestASelectionTakesAGatewaysInvalidKeyIfItMayMatch(t *testing.T) {
	var (
		gold    = sources.Selection{Products: []string{"gold"}}
		ada     = sources.Selection{Owners: []string{"ada"}}
		revoked = sources.Selection{Statuses: []string{"revoked"}}
		silver  = []sources.Grant{{Product: "silver"}}
	)
	for _, tc := range []struct {
		problem   sources.Problem
		products  []sources.Grant
		selection sources.Selection
		taken     bool
	}{
		{sources.Problem{Reason: "malformed_record"}, silver, gold, true},
		{sources.Problem{Reason: "invalid_value", Field: "plan_id"}, nil, gold, true},
		{sources.Problem{Reason: "invalid_value", Field: "apiProducts"}, silver, gold, true},
		{sources.Problem{Reason: "invalid_status"}, silver, gold, false},
		{sources.Problem{Reason: "invalid_status"}, silver, revoked, true},
		{sources.Problem{Reason: "invalid_expiry"}, silver, revoked, false},
		{sources.Problem{Reason: "missing_owner"}, silver, ada, true},
		{sources.Problem{Reason: "invalid_value", Field: "consumer"}, silver, ada, true},
		{sources.Problem{Reason: "invalid_expiry"}, silver, ada, false},
	} {
		record := sources.Record{Name: "bob", Products: tc.products, Problem: &tc.problem}
		if r, _ := mapped(t, sources.Mapping{Select: tc.selection}, record); r.LeftOut == tc.taken {
			t.Errorf("%+v under %+v: taken is %v, want %v", tc.problem, tc.selection, !r.LeftOut, tc.taken)
		}
	}
}

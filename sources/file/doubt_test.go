package file_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/keyhaul/keyhaul/sources/file"
)

// replyWith has two keys under "data", beside the members.
func replyWith(t *testing.T, members string) result {
	t.Helper()
	return read(t, `{`+members+`,"data":[{"key":"k1"},{"key":"k2"}]}`, file.Options{Records: "data"})
}

func TestOffWordIsFoundAnywhereInAValue(t *testing.T) {
	for _, member := range []string{
		`"note":"Revoked in May, see the ticket"`, `"flags":"legacy;disabled"`, `"plans":[{"phase":"cancelled"}]`,
	} {
		got := read(t, `[{"key":"k1"},{"key":"k2",`+member+`}]`, file.Options{})
		got.wantLines(t, "k1 / []", "k2 / [] ?unknown_column")
		got.wantWarning(t, "1 of 2 approved keys should be off")
	}
	if got := read(t, "key,tags\nk1,revoked", file.Options{}); len(got.records) != 1 || len(got.records[0].Warnings) != 1 {
		t.Errorf("a tag gives %v, %v", got.records, got.err)
	}
}

func TestTicksAreYesAndNo(t *testing.T) {
	read(t, tableWith("working", "✓ ✗"), file.Options{}).wantWarning(t, "no for 1 of 2")
	read(t, tableWith("needed", "x "), file.Options{}).wantWarning(t, "yes for 1")
}

func TestHeadingThatSaysOffIsNamed(t *testing.T) {
	for _, heading := range []string{"# revoked", "Disabled keys,"} {
		read(t, "app,key\na,k1\n"+heading+"\nb,k2", file.Options{}).wantWarning(t, "line 3 speaks of keys that are off")
	}

	book, err := excelize.OpenReader(strings.NewReader(workbook(t, false, [][]any{{"app", "key"}, {"a", "k1"}})))
	if err != nil {
		t.Fatal(err)
	}
	defer book.Close()
	if err := book.SetSheetName("Keys 1", "Revoked"); err != nil {
		t.Fatal(err)
	}
	var packed bytes.Buffer
	if err := book.Write(&packed); err != nil {
		t.Fatal(err)
	}
	read(t, packed.String(), file.Options{}).wantWarning(t, `the sheet "Revoked" speaks of keys that are off`)
}

func TestListWhoseNameSaysOff(t *testing.T) {
	const text = `{"frozen_foods":[{"key":"k1"}],"revokedKeys":[{"key":"k2"}]}`
	read(t, text, file.Options{Records: "*[]"}).wantOnlySecondOff(t)
	read(t, text, file.Options{Records: "revokedKeys"}).wantLines(t, "k2 / [] revoked ?reinterpreted")
	read(t, text, file.Options{Records: "revokedKeys", IgnoreColumns: []string{"revokedKeys"}}).wantLines(t, "k2 / []")
	replyWith(t, `"denylist":["`+canary+`"]`).wantWarning(t, `the list "denylist" is not read`)
}

func TestWhatAReplySaysOfItselfSwitchesNothingOff(t *testing.T) {
	for _, members := range []string{
		`"active":2,"expired":1`, `"filter":{"include_deleted":true}`, `"paging":{"enabled":false}`, `"ttl":300`,
	} {
		replyWith(t, members).wantLines(t, "k1 / []", "k2 / []")
	}
	replyWith(t, `"disabled":1`).wantLines(t, "k1 / [] revoked ?reinterpreted", "k2 / [] revoked ?reinterpreted")
}

func TestCountOfPages(t *testing.T) {
	replyWith(t, `"page":1,"pages":2`).wantWarning(t, "further page")
	replyWith(t, `"meta":{"current_page":1,"last_page":2}`).wantWarning(t, "further page")
	if got := replyWith(t, `"page":2,"pages":2`); got.warnings != nil {
		t.Errorf("warnings: %q", got.warnings)
	}
}

func TestOrdinaryMembersStopNoFile(t *testing.T) {
	for _, member := range []string{
		`"address":{"state":"OH"}`, `"metadata":{"ttl":300}`, `"exp_group":"b"`, `"activated":"2024-01-02"`, `"live_mode":false`,
		`"days_inactive":1`, `"note":{"String":"","Valid":false}`,
	} {
		read(t, `[{"key":"k1",`+member+`}]`, file.Options{}).wantLines(t, "k1 / []")
	}
}

func TestNullableTimeOfGo(t *testing.T) {
	read(t, `[{"key":"k1","revoked_at":{"Time":"0001-01-01T00:00:00Z","Valid":false}},`+
		`{"key":"k2","revoked_at":{"Time":"2024-01-02T00:00:00Z","Valid":true}}]`, file.Options{}).wantOnlySecondOff(t)
}

func TestLifetimeInAnotherUnitIsNotDropped(t *testing.T) {
	for _, name := range []string{"expires_in_days", "ttl_seconds", "valid_days"} {
		read(t, tableWith(name, " 30"), file.Options{}).wantError(t, "as a date under expires_at")
	}
}

func TestEndOfABanIsNoExpiry(t *testing.T) {
	read(t, tableWith("ban_expires_at", " 2099-01-01"), file.Options{}).wantError(t, "--column revoked=ban_expires_at")
}

func TestAdviceDisplacesNoColumnThatLimitsAccess(t *testing.T) {
	read(t, "key,expires_at,contract_end\nk1,2020-01-01,2099-01-01\nk2,2099-01-01,2020-01-01", file.Options{}).
		wantWarning(t, "put the earlier of the two dates")

	chosen := file.Options{Columns: columns("status=edge_enabled")}
	read(t, "key,edge_enabled,gw_enabled\nk1,1,1\nk2,1,0", chosen).wantError(t, `rename it to "status"`)
	read(t, "key,edge_enabled,status\nk1,1,1\nk2,1,0", chosen).wantOnlySecondOff(t)
}

func TestWordsAmongRandomKeys(t *testing.T) {
	for _, text := range []string{"not_issued", "TBA", "2024-01-02"} {
		got := read(t, "key\n"+canary+"\n"+text, file.Options{})
		got.wantLines(t, canary+" / []", text+" / [] ?doubtful_source")
	}
	read(t, "key\nRevoked\npending", file.Options{}).wantLines(t, "Revoked / [] !not_a_key", "pending / [] !not_a_key")
	read(t, "key\nalice-key\nbob-key", file.Options{}).wantLines(t, "alice-key / []", "bob-key / []")
}

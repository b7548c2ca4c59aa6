package file_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/sources/file"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

// wantWarning takes the parts of one warning on the source.
func (r result) wantWarning(t *testing.T, parts ...string) {
	t.Helper()
	hasAll := func(warning string) bool {
		return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(warning, part) })
	}
	if r.err != nil || !slices.ContainsFunc(r.warnings, hasAll) {
		t.Errorf("got the warnings %q and the error %v, want a warning with %q", r.warnings, r.err, parts)
	}
}

func (r result) wantLines(t *testing.T, lines ...string) {
	t.Helper()
	if r.err != nil {
		t.Fatal(r.err)
	}
	sourcetest.WantLines(t, r.records, lines...)
}

func (r result) wantOnlySecondOff(t *testing.T) {
	t.Helper()
	if r.err != nil || len(r.records) != 2 || r.records[0].Revoked || !r.records[1].Revoked || r.records[1].Problem != nil {
		t.Errorf("got %q, %v", sourcetest.Lines(r.records), r.err)
	}
}

// tableWith has two keys, of which the column switches the second off. values is like "Y N".
func tableWith(column, values string) string {
	on, off, _ := strings.Cut(values, " ")
	return "key,deleted_at," + column + "\nk1,," + on + "\nk2,," + off + "\n"
}

func TestColumnsThatSwitchAKeyOff(t *testing.T) {
	for values, names := range map[string]string{
		"Y N":             "key_active ActiveFlag is_approved valid APIKEYENABLED token_live user_active",
		"0 1":             "is_banned locked archived isPaused expired is_revoked account_suspended softDeleted",
		" 2024-05-06":     "date_deleted cancelled_at revocation_date terminatedOn disabled_since",
		"active disabled": "status api_status account_status SubscriptionState",
	} {
		for name := range strings.FieldsSeq(names) {
			t.Run(name, func(t *testing.T) { read(t, tableWith(name, values), file.Options{}).wantOnlySecondOff(t) })
		}
	}
}

func TestColumnThatIsReadByItsWordsIsNamed(t *testing.T) {
	read(t, tableWith("is_frozen", "no yes"), file.Options{}).wantWarning(t, `reads "is_frozen" as revoked`)
}

func TestAdviceOnAnUnsureColumnKeepsTheKeyOff(t *testing.T) {
	advice := regexp.MustCompile(`--column (\w+)='?([\w ]+?)'? to read it`)
	for name, values := range map[string]string{
		"gateway_enabled": "true false", "fraud_blocked": "no yes", "not_active": "0 1", "Approval Status": "approved rejected",
		"locked_until": " 2099-01-01", "unblocked": "yes no", "GWDISABLED": "N Y",
	} {
		t.Run(name, func(t *testing.T) {
			refused := read(t, tableWith(name, values), file.Options{})
			refused.wantError(t, "stdin:3")
			if refused.err == nil {
				return
			}
			flag := advice.FindStringSubmatch(refused.err.Error())
			read(t, tableWith(name, values), file.Options{Columns: columns(flag[1] + "=" + flag[2])}).wantOnlySecondOff(t)
			ignored := read(t, tableWith(name, values), file.Options{IgnoreColumns: []string{name}})
			if ignored.wantLines(t, "k1 / []", "k2 / []"); ignored.warnings != nil {
				t.Errorf("warnings: %q", ignored.warnings)
			}
		})
	}
	read(t, "key,end_at\nk,2031-01-01", file.Options{}).wantError(t, "--column expires_at=end_at")
}

func TestChosenColumnSilencesNoOther(t *testing.T) {
	read(t, "key,state,phase\nk1,Ohio,on\nk2,revoked,on", file.Options{Columns: columns("status=phase")}).wantOnlySecondOff(t)
}

func TestMildDoubtIsAWarningThatCounts(t *testing.T) {
	for name, test := range map[string][2]string{
		"gesperrt":       {"false true", "no for 1 of 2 approved keys"},
		"gone":           {" 2024-05-06", "a date for only 1 of 2"},
		"mfa_enabled":    {"true false", "1 of 2 approved keys should be off"},
		"contract_end":   {"2099-01-01 2020-01-01", "--column expires_at=contract_end"},
		"billing_status": {"active overdue", "1 of 2"},
	} {
		got := read(t, tableWith(name, test[0]), file.Options{})
		got.wantLines(t, "k1 / []", "k2 / []")
		got.wantWarning(t, `"`+name+`" is not read`, test[1])
	}
}

func TestHarmlessColumnsAreOnlyListed(t *testing.T) {
	got := read(t, "key,status,last_active,approved_at,allowed_ips,revoked_by,assigned_to,seats,created\n"+
		"k1,on,2024-01-02,2024-01-02,10.0.0.1,,ops,1,2024-01-02\nk2,off,,,,admin,ops,1,2024-01-02", file.Options{})
	if got.wantOnlySecondOff(t); len(got.warnings) != 1 {
		t.Errorf("warnings: %q", got.warnings)
	}
}

func TestMappedStatusWords(t *testing.T) {
	const text = "key,status,products,is_banned\nk1,Waiting,a,0\nk2,1,a:held,0\nk3,1,a,1\nk4,other,a,0"
	read(t, text, file.Options{Statuses: columns("waiting=revoked", "HELD=pending", "1=approved")}).
		wantLines(t, "k1 / [a] revoked", "k2 / [a:pending]", "k3 / [a] revoked", "k4 / [] !invalid_status")
	read(t, text, file.Options{Statuses: columns("waiting=later")}).wantError(t, "must be approved, revoked or pending")
}

func TestBlankWhereYesOrNoShouldBe(t *testing.T) {
	read(t, "key,is_active\nk1,t\nk2,", file.Options{}).wantLines(t, "k1 / []", "k2 / [] ?reinterpreted")
	read(t, `[{"key":"k1","enabled":true},{"key":"k2","enabled":null}]`, file.Options{}).wantLines(t, "k1 / []", "k2 / [] !invalid_status")
}

func TestTimeThatWasNeverSetIsNoRevocation(t *testing.T) {
	for _, never := range []string{"0001-01-01T00:00:00Z", "0000-00-00 00:00:00"} {
		read(t, "key,revoked_at\nk1,"+never+"\nk2,2024-01-02", file.Options{}).wantOnlySecondOff(t)
	}
}

func TestEvidenceInsideAndAroundARecord(t *testing.T) {
	for name, test := range map[string]struct {
		text string
		opts file.Options
	}{
		"beside the key": {`[{"pass":{"id":"k1","live":true}},{"pass":{"id":"k2","live":false}}]`, file.Options{Columns: columns("key=pass.id")}},
		"inner object":   {`[{"key":"k1","meta":{"paused":false}},{"key":"k2","meta":{"paused":true}}]`, file.Options{}},
		"after the keys": {
			`{"status":0,"users":[{"keys":[{"key":"k1"}],"banned":false},{"keys":[],"banned":true},{"keys":[{"key":"k2"}],"banned":true}]}`,
			file.Options{Records: "users[].keys"},
		},
		"two levels out": {
			"orgs:\n- teams:\n  - keys:\n    - key: k1\n- state: suspended\n  teams:\n  - keys:\n    - key: k2\n",
			file.Options{Records: "orgs[].teams[].keys"},
		},
		"bare where a wrapper was": {
			`{"key":"k1","gone":null}` + "\n" + `{"key":"k2","gone":"2024-01-02"}`, file.Options{Columns: columns("revoked=gone.$date")},
		},
		"typed values": {`[{"key":{"S":"k1"},"active":{"BOOL":true}},{"key":{"S":"k2"},"active":{"BOOL":false}}]`, file.Options{}},
	} {
		t.Run(name, func(t *testing.T) { read(t, test.text, test.opts).wantOnlySecondOff(t) })
	}
}

func TestPathThatStopsAtAValueIsNoEmptyCell(t *testing.T) {
	read(t, `[{"key":"k1","end":{"at":null}},{"key":"k2","end":"yesterday"}]`, file.Options{Columns: columns("revoked=end.at")}).
		wantLines(t, "k1 / []", "- / [] !malformed_record")
}

func TestEnclosingObjectCanNameTheOwner(t *testing.T) {
	opts := file.Options{Records: "users[].keys", Columns: columns("owner=parent.login")}
	read(t, `{"users":[{"keys":[{"key":"k1"},{"key":"k2"}],"login":"ann"},{"login":"bo","keys":[{"key":"k3"}]}]}`, opts).
		wantLines(t, "k1 ann/ []", "k2 ann/ []", "k3 bo/ []")
}

func TestHashesAreNotUsed(t *testing.T) {
	got := read(t, `[{"key":"k1","secret":"ab12","secretIsHashed":true},{"key":"ab34","hashed":true}]`, file.Options{})
	if got.wantLines(t, "k1 / [] ?not_carried", "ab34 / [] !not_a_key"); !got.records[0].Secret.IsZero() {
		t.Error("the hash became the secret")
	}
}

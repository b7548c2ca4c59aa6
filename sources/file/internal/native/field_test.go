package native

import (
	"os"
	"strings"
	"testing"
)

func TestEachSpellingIsDocumentedAndMeansItsField(t *testing.T) {
	page, err := os.ReadFile("../../../../docs/input.md")
	if err != nil {
		t.Fatal(err)
	}
	for f := noField + 1; f < fieldCount; f++ {
		_, row, _ := strings.Cut(string(page), "\n| `"+f.String()+"` |")
		row, _, _ = strings.Cut(row, "\n")
		for i, name := range spellings[f] {
			if row == "" || i > 0 && !strings.Contains(row, "`"+name+"`") {
				t.Errorf("docs/input.md does not list %s for %s", name, f)
			}
			if got := targetOf(strings.ToUpper(strings.ReplaceAll(name, "_", " "))); got != (target{field: f}) {
				t.Errorf("%s means %v, want %s", name, got, f)
			}
		}
	}
}

func TestNearMisses(t *testing.T) {
	for want, names := range map[field]string{
		fieldStatus: "staus stauts statuss Sttus", fieldKey: "kye keys consumerKy api_kye", fieldApp: "ap apps", fieldSecret: "secrt sercet",
		fieldProducts: "prodcts porducts", fieldExpiresAt: "expire_at expirse_at", fieldScopes: "scpes", fieldAppStatus: "app_staus",
		fieldDeveloper: "develper", fieldOwnerAttributes: "owner_atr.region",
		noField: `notes comment description created_at created_by updated_at last_used plan tier team company region
			environment type date app_id developer_id user_id score stage api quota rate_limit cost_center source version url`,
	} {
		for name := range strings.FieldsSeq(names) {
			if got := nearMiss(name); got != want {
				t.Errorf("%s is taken for field %d, want %d", name, got, want)
			}
		}
	}
}

func TestOnlyWordsAreShownAsNames(t *testing.T) {
	for name, want := range map[string]bool{
		"notes": true, "Cost Center": true, "createdAt": true, "USER_ID": true, "Expiry (UTC)": true, "Größe": true, "address2": true,
		"0123456789": false, "deadbeefdeadbeefdeadbeef": false, "aBcDeFgHiJkLmNoP": false, "key-00017": false, "sk_live_a8f3k2": false,
	} {
		if got := isPlainName(name); got != want {
			t.Errorf("%q: shown is %t", name, got)
		}
	}
}

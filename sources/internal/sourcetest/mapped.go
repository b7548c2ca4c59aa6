package sourcetest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/sources"
)

// Mapped reads the source through a mapping, or ends the test.
func Mapped(t testing.TB, mapping sources.Mapping, source sources.Source) *Sink {
	t.Helper()
	mapped, err := mapping.Apply(source)
	if err != nil {
		t.Fatal(err)
	}
	return Read(t, mapped)
}

// Want checks what each record opens, and for whom, in lines such as
//
//	KEY:SECRET ada@example.com(inactive)/web [gold silver] revoked
//
// A record with a Problem is its key, if it has one, and its reason after "!".
func (s *Sink) Want(t testing.TB, lines ...string) {
	t.Helper()
	var got []string
	for _, r := range s.Records {
		got = append(got, summary(r))
	}
	if diff := cmp.Diff(lines, got); diff != "" {
		t.Fatalf("records (-want +got):\n%s", diff)
	}
}

func summary(r sources.Record) string {
	if r.Problem != nil {
		return r.Key.Reveal() + "!" + string(r.Problem.Reason)
	}
	var products []string
	for _, grant := range r.Products {
		products = append(products, grant.Product)
	}
	owner := r.Owner.Name
	if r.Owner.Inactive {
		owner += "(inactive)"
	}
	credential := strings.TrimSuffix(r.Key.Reveal()+":"+r.Secret.Reveal(), ":")
	line := fmt.Sprintf("%s %s/%s %v", credential, owner, r.App.Name, products)
	if r.Revoked {
		line += " revoked"
	}
	return line
}

// WantWarning checks that one of the problems has the reason, and the phrase in its message.
func WantWarning(t testing.TB, problems []sources.Problem, reason sources.Reason, phrase string) {
	t.Helper()
	if !Says(problems, reason, phrase) {
		t.Errorf("no %s warning says %q: %+v", reason, phrase, problems)
	}
}

package adapter

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

func TestPlaceholdersAreNoKeys(t *testing.T) {
	for _, text := range []string{"<primaryKey>", "${KEY}", "$KEY", "{{key}}", "ab****yz", "xxxxxxxx", "REDACTED", "null", "YOUR_API_KEY", "primaryKey"} {
		if problem := CheckKey("key", sources.NewSecret(text), ""); problem == nil || problem.Reason != reason.NotAKey {
			t.Errorf("%q: got %v", text, problem)
		}
	}
	for _, text := range []string{"apikey1234abcdefghij0123456789", "box1234", "nullable-client", "a.b=="} {
		if problem := CheckKey("key", sources.NewSecret(text), ""); problem != nil {
			t.Errorf("%q: got %v", text, problem)
		}
	}
}

func TestAttributesGiveWayBeforeTheKeyDoes(t *testing.T) {
	tags := map[string]string{"a-long": strings.Repeat("x", 2049), "id": "a tag"}
	for i := range 20 {
		tags[fmt.Sprintf("tag%02d", i)] = "x"
	}
	var r sources.Record
	got := Secrets{}.Attributes(&r, map[string]string{"id": "own"}, tags)
	if len(got) != 18 || got["id"] != "own" || len(r.Warnings) != 5 {
		t.Errorf("got %d attributes, id %q and %d warnings", len(got), got["id"], len(r.Warnings))
	}
	sourcetest.WantWarning(t, r.Warnings, reason.NotCarried, `"a-long" is left out: it is longer`)
	sourcetest.WantWarning(t, r.Warnings, reason.NotCarried, `"tag19" is left out: Apigee takes only 18`)
}

func TestTheOldestKeepsARepeatedName(t *testing.T) {
	day := time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	claims := map[Claim]string{
		{Name: "web", ID: "10", Created: day}:                 "web-10",
		{Name: "web", ID: "9", Created: day}:                  "web",
		{Name: "Web", ID: "1", Created: day.Add(time.Hour)}:   "Web-1",
		{Scope: "other", Name: "web", ID: "11", Created: day}: "web",
	}
	var names Names
	for claim := range claims {
		names.Note(claim)
	}
	for claim, want := range claims {
		if got := names.Settle(&sources.Record{}, claim); got != want {
			t.Errorf("%+v: got %q, want %q", claim, got, want)
		}
	}
}

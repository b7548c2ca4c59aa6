package model_test

import (
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/file"
)

// ownerSink keeps the owner that a report shows for the last record.
type ownerSink struct{ shown string }

func (s *ownerSink) Add(record sources.Record) error {
	s.shown = model.NewItem(scrub.Scrubber{}, record, result.Invalid, record.Problem).Owner
	return nil
}

func (*ownerSink) Warn(sources.Problem) {}

func TestAnInvalidRowShowsItsOwnersEmailButNoKeyInItsPlace(t *testing.T) {
	const email, key = "billing_team_2024@example.com", "r8c2v6n1x5m9q3w7"
	for _, test := range []struct {
		column, owner string
		mapping       sources.Mapping
	}{
		{"developer", email, sources.Mapping{}},
		{"owner", email, sources.Mapping{OwnerDomain: "example.org"}},
		{"developer", key, sources.Mapping{}},
		{"owner", key, sources.Mapping{}},
		{"developer", key, sources.Mapping{OwnerDomain: "example.org"}},
		{"owner", key, sources.Mapping{OwnerTemplate: "{{.owner}}@example.org"}},
	} {
		text := test.column + ",key\n" + test.owner + ",no key\n"
		source, err := test.mapping.Apply(file.New([]string{"-"}, file.Options{Stdin: strings.NewReader(text)}))
		if err != nil {
			t.Fatal(err)
		}
		var sink ownerSink
		if err := source.Read(t.Context(), &sink); err != nil {
			t.Fatal(err)
		}
		if isWhole := strings.Contains(sink.shown, test.owner); isWhole != (test.owner == email) {
			t.Errorf("%+v: the owner is shown as %q", test, sink.shown)
		}
	}
}

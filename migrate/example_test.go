package migrate_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"
	"os"
	"path/filepath"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

// subscriptions stands for a store of your own, such as a table in a billing system.
type subscriptions []struct {
	id, email, plan, key string
	paid                 bool
}

func (all subscriptions) Read(_ context.Context, sink sources.Sink) error {
	for _, s := range all {
		err := sink.Add(sources.Record{
			Origin:   sources.Origin{ID: s.id},
			Owner:    sources.Owner{Name: s.email},
			App:      sources.App{Name: s.id},
			Key:      sources.NewSecret(s.key),
			Revoked:  !s.paid,
			Products: []sources.Grant{{Product: s.plan}},
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// This migrates keys from a custom source. The org is a simulated one: for a
// real one, leave out Endpoint and give Google's token source.
func Example() {
	org := sim.New(sim.Config{Org: "acme", Products: []sim.Product{{Name: "gold"}}})
	server := httptest.NewServer(org)
	defer server.Close()
	dir, err := os.MkdirTemp("", "example-")
	if err != nil {
		log.Panic(err)
	}
	defer os.RemoveAll(dir)

	source := subscriptions{
		{"sub-1", "ada@example.com", "premium", "made-up-key-number-one", true},
		{"sub-2", "lin@example.com", "premium", "made-up-key-number-two", false},
		{"sub-3", "sam@example.com", "legacy", "made-up-key-number-three", true},
	}
	report, err := migrate.Apply(context.Background(), migrate.Options{
		Source:  source,
		Mapping: sources.Mapping{Products: map[string][]string{"premium": {"gold"}}},
		Target: migrate.Target{
			Org:      "acme",
			Endpoint: server.URL,
			Tokens:   oauth2.StaticTokenSource(&oauth2.Token{AccessToken: "any-token"}),
		},
		Checkpoint: filepath.Join(dir, "job.db"),
	})
	// A job that stops halfway returns a report as well as an error.
	if report != nil {
		defer report.Close()
	}
	if err != nil {
		log.Panic(err)
	}

	// A key that cannot move is no error: it is an item with a reason.
	for item, err := range report.Items {
		if err != nil {
			log.Panic(err)
		}
		fmt.Println(item.Origin, item.Owner, item.Outcome, item.Reason)
	}
	for _, s := range source {
		opens, _ := org.Opens(s.key, "gold")
		fmt.Println(s.id, "opens gold:", opens)
	}
	// Output:
	// sub-1 ada@example.com create not_in_org
	// sub-2 lin@example.com create not_in_org
	// sub-3 sam@example.com invalid unknown_product
	// sub-1 opens gold: true
	// sub-2 opens gold: false
	// sub-3 opens gold: false
}

package checkpoint_test

import (
	"testing"

	"github.com/keyhaul/keyhaul/checkpoint"
)

// docs/checkpoint.md promises these views, with these columns, for good.
func TestTheViews(t *testing.T) {
	store, path := create(t)
	items := itemsWith("create", "create", "invalid", "conflict", "failed", "pending", "expired")
	must(t, store.ReplaceItems(sequence(append(items, fullItem)...)))
	record(t, store, "create", checkpoint.Place{OwnerKind: "appgroup", Owner: "team"})
	_, err := store.Record(checkpoint.Entry{At: noon, Action: "hold", Place: adaShop, MaskedKey: "abc…wxyz"})
	must(t, err)

	fullItemRows := []string{
		"file|line|source_id|masked_key|owner_kind|owner|app|outcome|reason|field|message",
		"keys.csv|12|id-9|abc…wxyz|developer|ada@example.com|shop|conflict|differs|secret|It's another.",
	}
	for query, want := range map[string][]string{
		`SELECT * FROM keys WHERE line = 12`:      fullItemRows,
		`SELECT count(*) AS n FROM keys`:          {"n", "8"},
		`SELECT * FROM problems WHERE line = 12`:  fullItemRows,
		`SELECT outcome FROM problems ORDER BY 1`: {"outcome", "conflict", "conflict", "failed", "invalid"},
		// fullItem repeats a key, so it is a row above but is not counted here.
		`SELECT * FROM progress ORDER BY 1`: {
			"outcome|keys", "conflict|1", "create|2", "expired|1", "failed|1", "invalid|1", "pending|1",
		},
		`SELECT * FROM changes`: {
			"at|action|owner_kind|owner|app|masked_key",
			"2030-01-02T12:00:00Z|create|appgroup|team||",
			"2030-01-02T12:00:00Z|hold|developer|ada@example.com|shop|abc…wxyz",
		},
		`PRAGMA user_version`: {"user_version", "2"},
		`PRAGMA journal_mode`: {"journal_mode", "wal"},
	} {
		equal(t, query, querySQL(t, path, query), want)
	}
}

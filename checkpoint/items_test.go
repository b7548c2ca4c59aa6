package checkpoint_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/keyhaul/keyhaul/checkpoint"
)

// fullItem has a different value in each field, so that two swapped columns show.
var fullItem = checkpoint.Item{
	Position:    7,
	Fingerprint: []byte{0, 1, 2},
	Digest:      []byte{0xff, 0xfe},
	Repeat:      true,
	Found:       2,
	File:        "keys.csv",
	Line:        12,
	SourceID:    "id-9",
	MaskedKey:   "abc…wxyz",
	OwnerKind:   "developer",
	Owner:       "ada@example.com",
	App:         "shop",
	Result:      checkpoint.Result{Outcome: "conflict", Reason: "differs", Field: "secret", Message: "It's another."},
}

func TestItemsComeBackWholeAndInOrder(t *testing.T) {
	store, path := create(t)
	bare := checkpoint.Item{Position: 3}
	must(t, store.ReplaceItems(sequence(fullItem, bare)))

	reader := open(t, path, checkpoint.Read)
	equal(t, "items", collect(t, reader.Items()), []checkpoint.Item{bare, fullItem})
}

func TestANewPlanReplacesTheLastAndItsQueuedResults(t *testing.T) {
	store, _ := create(t)
	must(t, store.ReplaceItems(sequence(itemsWith("old", "old")...)))
	must(t, store.SetResult(0, checkpoint.Result{Outcome: "late"}))

	must(t, store.ReplaceItems(sequence(itemsWith("new")...)))
	must(t, store.Flush())
	equal(t, "outcomes", outcomes(t, store), []string{"new"})
}

func TestAPlanThatFailsMidwayLeavesTheLast(t *testing.T) {
	store, path := create(t)
	must(t, store.ReplaceItems(sequence(itemsWith("old", "old")...)))

	errSource := errors.New("the source broke off")
	err := store.ReplaceItems(func(yield func(checkpoint.Item, error) bool) {
		if yield(fullItem, nil) {
			yield(checkpoint.Item{}, errSource)
		}
	})
	if !errors.Is(err, errSource) || err.Error() != errSource.Error() {
		t.Errorf("got %v, want the source's error as it is", err)
	}
	equal(t, "outcomes after a failed read", outcomes(t, store), []string{"old", "old"})

	samePositionTwice := sequence(fullItem, fullItem)
	expectError(t, store.ReplaceItems(samePositionTwice), path, "cannot write to it")
	equal(t, "outcomes after a failed write", outcomes(t, store), []string{"old", "old"})
}

func TestResultsWaitForTheNextCommit(t *testing.T) {
	commits := map[string]func(*checkpoint.Store) error{
		"Flush":   (*checkpoint.Store).Flush,
		"Close":   (*checkpoint.Store).Close,
		"SaveJob": func(s *checkpoint.Store) error { return s.SaveJob(checkpoint.Job{}) },
		"Record": func(s *checkpoint.Store) error {
			_, err := s.Record(checkpoint.Entry{})
			return err
		},
	}
	for name, commit := range commits {
		t.Run(name, func(t *testing.T) {
			store, path := create(t)
			reader := open(t, path, checkpoint.Read)
			items := itemsWith("pending", "pending")
			must(t, store.ReplaceItems(sequence(items...)))

			must(t, store.SetResult(1, fullItem.Result))
			equal(t, "items before", collect(t, reader.Items()), items)

			must(t, commit(store))
			items[1].Result = fullItem.Result
			equal(t, "items after", collect(t, reader.Items()), items)
		})
	}
}

func TestAThousandResultsCommitThemselves(t *testing.T) {
	store, _ := create(t)
	pending := slices.Repeat([]string{"pending"}, 1000)
	must(t, store.ReplaceItems(sequence(itemsWith(pending...)...)))

	for position := range pending {
		must(t, store.SetResult(position, checkpoint.Result{Outcome: "create"}))
	}
	if i := slices.Index(outcomes(t, store), "pending"); i >= 0 {
		t.Errorf("the result of item %d is still queued", i)
	}
}

func TestItemsAreReadAsOfOneMoment(t *testing.T) {
	store, _ := create(t)
	must(t, store.ReplaceItems(sequence(itemsWith("pending", "pending", "pending")...)))

	var seen []string
	for item, err := range store.Items() {
		must(t, err)
		seen = append(seen, item.Outcome)
		must(t, store.SetResult(2, checkpoint.Result{Outcome: "create"}))
		must(t, store.Flush())
	}
	equal(t, "during the writes", seen, []string{"pending", "pending", "pending"})
	equal(t, "after them", outcomes(t, store), []string{"pending", "pending", "create"})
}

func TestARowThatCannotBeReadEndsTheItemsWithAnError(t *testing.T) {
	store, path := create(t)
	must(t, store.ReplaceItems(sequence(itemsWith("pending", "pending", "pending")...)))
	runSQL(t, path, `UPDATE items SET line = 'ten' WHERE position = 1`)

	var errs []error
	for _, err := range store.Items() {
		errs = append(errs, err)
	}
	if len(errs) != 2 || errs[0] != nil {
		t.Fatalf("got %v, want one item and then an error", errs)
	}
	expectError(t, errs[1], path, "line")
}

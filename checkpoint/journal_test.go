package checkpoint_test

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/checkpoint"
)

func TestAnEntryIsInTheFileWhenRecordReturns(t *testing.T) {
	store, path := create(t)
	entry := checkpoint.Entry{
		At:          noon.Add(123 * time.Millisecond),
		Action:      "hold",
		Place:       adaShop,
		Fingerprint: []byte{0, 1, 2},
		MaskedKey:   "abc…wxyz",
		Detail:      `{"products":["gold"]}`,
	}
	id, err := store.Record(entry)
	must(t, err)
	entry.ID = id

	reader := open(t, path, checkpoint.Read)
	equal(t, "journal", collect(t, reader.Journal()), []checkpoint.Entry{entry})
}

func TestTheJournalByPlaceAndAction(t *testing.T) {
	store, _ := create(t)
	ada := checkpoint.Place{OwnerKind: "developer", Owner: adaShop.Owner}
	groupOfSameName := checkpoint.Place{OwnerKind: "appgroup", Owner: adaShop.Owner, App: "shop"}
	bobShop := checkpoint.Place{OwnerKind: "developer", Owner: "bob@example.com", App: "shop"}

	bobHold := record(t, store, "hold", bobShop)
	shopHold := record(t, store, "hold", adaShop)
	adaCreate := record(t, store, "create", ada)
	groupCreate := record(t, store, "create", groupOfSameName)
	shopChange := record(t, store, "change", adaShop)

	equal(t, "all", ids(t, store.Journal()), []int64{groupCreate, adaCreate, shopHold, shopChange, bobHold})
	equal(t, "at an app", ids(t, store.JournalAt(adaShop)), []int64{shopHold, shopChange})
	equal(t, "at its owner", ids(t, store.JournalAt(ada)), []int64{adaCreate})
	equal(t, "holds", ids(t, store.JournalOf("hold")), []int64{bobHold, shopHold})
	equal(t, "replacements", ids(t, store.JournalOf("replace")), nil)
}

func TestForgetRemovesOnlyTheEntriesNamed(t *testing.T) {
	store, path := create(t)
	first := record(t, store, "hold", adaShop)
	kept := record(t, store, "change", adaShop)
	last := record(t, store, "hold", adaShop)

	must(t, store.Forget())
	must(t, store.Forget(first, last))
	equal(t, "journal", ids(t, open(t, path, checkpoint.Read).Journal()), []int64{kept})
}

func TestWorkersRecordSideBySide(t *testing.T) {
	const workers, entriesEach = 16, 5
	store, _ := create(t)

	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			place := checkpoint.Place{Owner: fmt.Sprint("owner", worker)}
			var recorded []int64
			for range entriesEach {
				id, err := store.Record(checkpoint.Entry{Place: place})
				if err != nil {
					t.Error(err)
					return
				}
				recorded = append(recorded, id)
				equal(t, "entries of "+place.Owner, ids(t, store.JournalAt(place)), recorded)
			}
		})
	}
	group.Wait()
	equal(t, "entries", len(ids(t, store.Journal())), workers*entriesEach)
}

func TestAfterAFailedWriteNoOtherSucceeds(t *testing.T) {
	store, path := create(t)
	kept := record(t, store, "hold", adaShop)

	runSQL(t, path, `CREATE TRIGGER refuse BEFORE INSERT ON journal BEGIN SELECT raise(ABORT, 'no room'); END`)
	_, err := store.Record(checkpoint.Entry{Place: adaShop})
	expectError(t, err, path, "if its disk is full", "no room")

	runSQL(t, path, `DROP TRIGGER refuse`)
	_, err = store.Record(checkpoint.Entry{Place: adaShop})
	expectError(t, err, "no room")
	expectError(t, store.Forget(kept), "no room")
	expectError(t, store.SaveJob(checkpoint.Job{State: checkpoint.Finished}), "no room")
	expectError(t, store.ReplaceItems(sequence(fullItem)), "no room")
	expectError(t, store.Close(), "no room")

	nextRun := open(t, path, checkpoint.Write)
	equal(t, "state", savedJob(t, nextRun).State, "")
	next := record(t, nextRun, "change", adaShop)
	equal(t, "journal", ids(t, nextRun.Journal()), []int64{kept, next})
}

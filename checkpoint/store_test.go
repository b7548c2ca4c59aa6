package checkpoint_test

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyhaul/keyhaul/checkpoint"
)

func TestTheJobOutlivesItsProcess(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store, path := create(t)
		salt := savedJob(t, store).Salt
		equal(t, "a new job", savedJob(t, store), checkpoint.Job{Salt: salt})

		job := checkpoint.Job{
			Org:      "acme",
			Endpoint: "https://apigee.test",
			Settings: "version: 1\n",
			State:    checkpoint.Interrupted,
			Salt:     []byte("not the caller's to set"),
		}
		must(t, store.SaveJob(job))
		must(t, store.Close())

		job.Salt = salt
		job.Updated = time.Now()
		for _, mode := range []checkpoint.Mode{checkpoint.Read, checkpoint.Write, checkpoint.Create} {
			reopened := open(t, path, mode)
			equal(t, "the job", savedJob(t, reopened), job)
			must(t, reopened.Close())
		}
		equal(t, "files left", filesBeside(t, path), []string{"keyhaul.db"})
	})
}

func TestEachCheckpointHasItsOwnSalt(t *testing.T) {
	first, _ := create(t)
	second, _ := create(t)
	salt := savedJob(t, first).Salt
	if len(salt) != 32 || bytes.Equal(salt, savedJob(t, second).Salt) {
		t.Errorf("the salts are %x and %x", salt, savedJob(t, second).Salt)
	}
}

func TestItemsOrEntriesAreHistory(t *testing.T) {
	withItems, _ := create(t)
	must(t, withItems.ReplaceItems(sequence(itemsWith("pending")...)))
	equal(t, "history from an item", savedJob(t, withItems).HasHistory, true)

	withEntry, _ := create(t)
	record(t, withEntry, "create", adaShop)
	equal(t, "history from an entry", savedJob(t, withEntry).HasHistory, true)
}

func TestAnyFileNameWorks(t *testing.T) {
	const name = "50% of it?mode=memory#1.db"
	t.Chdir(t.TempDir())
	store := open(t, name, checkpoint.Create)
	must(t, store.SaveJob(checkpoint.Job{Org: "acme"}))
	must(t, store.Close())

	equal(t, "files", filesBeside(t, name), []string{name})
	equal(t, "org", savedJob(t, open(t, name, checkpoint.Read)).Org, "acme")
}

func TestOnlyCreateMakesACheckpoint(t *testing.T) {
	missing := newPath(t)
	empty := newPath(t)
	must(t, os.WriteFile(empty, nil, 0o600))

	for _, path := range []string{missing, empty} {
		for _, mode := range []checkpoint.Mode{checkpoint.Read, checkpoint.Write} {
			if _, err := checkpoint.Open(path, mode); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("mode %d: got %v, want fs.ErrNotExist", mode, err)
			}
		}
	}
	equal(t, "files made", filesBeside(t, missing), nil)
	equal(t, "size of the empty file", len(readFile(t, empty)), 0)
}

func TestOnlyItsOwnerCanReadIt(t *testing.T) {
	touched := newPath(t)
	must(t, os.WriteFile(touched, nil, 0o600))
	must(t, os.Chmod(touched, 0o666))

	for _, path := range []string{newPath(t), touched} {
		record(t, open(t, path, checkpoint.Create), "create", adaShop)
		for _, suffix := range []string{"", "-wal", "-shm"} {
			info, err := os.Stat(path + suffix)
			must(t, err)
			equal(t, "mode of "+path+suffix, info.Mode().Perm(), 0o600)
		}
	}
}

func TestAFileThatCannotBeUsedIsRefusedUntouched(t *testing.T) {
	const pageSize = 4096
	rewrite := func(change func([]byte) []byte) func(*testing.T, string) {
		return func(t *testing.T, path string) { must(t, os.WriteFile(path, change(readFile(t, path)), 0o600)) }
	}
	alter := func(statement string) func(*testing.T, string) {
		return func(t *testing.T, path string) { runSQL(t, path, statement) }
	}
	cases := map[string]struct {
		spoil func(t *testing.T, path string)
		want  string
	}{
		"no database": {
			spoil: rewrite(func([]byte) []byte { return bytes.Repeat([]byte("key,secret\n"), 100) }),
			want:  "is no checkpoint",
		},
		"cut off": {
			spoil: rewrite(func(file []byte) []byte { return file[:2*pageSize+100] }),
			want:  "it is damaged",
		},
		"last page overwritten": {
			spoil: rewrite(func(file []byte) []byte {
				return append(file[:len(file)-pageSize], bytes.Repeat([]byte("?"), pageSize)...)
			}),
			want: "it is damaged; move it aside",
		},
		"another program's": {spoil: alter("PRAGMA application_id = 7"), want: "some other program's database"},
		"a later version's": {spoil: alter("PRAGMA user_version = 3"), want: "(format 3, and this one reads up to 2)"},
	}
	for name, tc := range cases {
		t.Run(name, func(t *testing.T) {
			store, path := create(t)
			record(t, store, "create", adaShop)
			must(t, store.Close())
			tc.spoil(t, path)
			before := readFile(t, path)

			// Create after Write also shows that a refusal frees the lock.
			for _, mode := range []checkpoint.Mode{checkpoint.Read, checkpoint.Write, checkpoint.Create} {
				_, err := checkpoint.Open(path, mode)
				expectError(t, err, path, tc.want)
			}
			if !bytes.Equal(readFile(t, path), before) {
				t.Error("the file was changed")
			}
		})
	}
}

// The fixture is of a job that was killed with a key on hold.
func TestAVersion1FileOpens(t *testing.T) {
	path := newPath(t)
	fixture := readFile(t, filepath.Join("..", "e2e", "testdata", "v1", "on-hold.sqlite"))
	must(t, os.WriteFile(path, fixture, 0o600))
	store := open(t, path, checkpoint.Write)

	job := savedJob(t, store)
	equal(t, "org", job.Org, "demo")
	equal(t, "state", job.State, checkpoint.Running)
	equal(t, "outcomes", outcomes(t, store), []string{"create", "pending", "pending", "pending"})

	heldKey := collect(t, store.Items())[1]
	equal(t, "holds", collect(t, store.JournalOf("hold")), []checkpoint.Entry{{
		ID:          7,
		At:          time.UnixMilli(1893456000551),
		Action:      "hold",
		Place:       checkpoint.Place{OwnerKind: "developer", Owner: "bob@example.com", App: "shop"},
		Fingerprint: heldKey.Fingerprint,
		MaskedKey:   "hel…814b",
		Detail:      `{"products":["silver"]}`,
	}})
	equal(t, "the next entry's id", record(t, store, "change", adaShop), 8)
}

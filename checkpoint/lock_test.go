package checkpoint_test

import (
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gofrs/flock"

	"github.com/keyhaul/keyhaul/checkpoint"
)

func TestASecondWriterIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first, path := create(t)
		link := filepath.Join(t.TempDir(), "link.db")
		must(t, os.Symlink(path, link))

		for _, name := range []string{path, link} {
			for _, mode := range []checkpoint.Mode{checkpoint.Write, checkpoint.Create} {
				_, err := checkpoint.Open(name, mode)
				expectError(t, err, name, "in use by another keyhaul process")
			}
		}

		must(t, first.Close())
		open(t, link, checkpoint.Write)
	})
}

func TestAReaderSeesWhetherTheJobRuns(t *testing.T) {
	writer, path := create(t)
	reader := open(t, path, checkpoint.Read)
	equal(t, "in use beside a writer", reader.InUse(), true)

	must(t, writer.Close())
	equal(t, "in use after it", reader.InUse(), false)
	must(t, reader.Close())
	equal(t, "files left", filesBeside(t, path), []string{"keyhaul.db"})
}

func TestTheLockFileOfAKilledRunStopsNobody(t *testing.T) {
	store, path := create(t)
	must(t, store.Close())
	must(t, os.WriteFile(path+".lock", nil, 0o600))

	reader := open(t, path, checkpoint.Read)
	equal(t, "in use", reader.InUse(), false)
	open(t, path, checkpoint.Write)
	equal(t, "in use by the next run", reader.InUse(), true)
}

func TestAWriterWaitsOutAReadersLookAtTheLock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := newPath(t)
		look := flock.New(path + ".lock")
		must(t, look.RLock())
		const lookLasts = 100 * time.Millisecond
		time.AfterFunc(lookLasts, func() { _ = look.Close() })

		started := time.Now()
		open(t, path, checkpoint.Create)
		if waited := time.Since(started); waited < lookLasts {
			t.Errorf("it had the lock after %s, while the reader still held it", waited)
		}
	})
}

func TestClosingTwiceLeavesTheNextRunsLock(t *testing.T) {
	first, path := create(t)
	must(t, first.Close())
	second := open(t, path, checkpoint.Write)

	must(t, first.Close())
	equal(t, "in use", second.InUse(), true)
}

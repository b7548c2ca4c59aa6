package stage

import (
	"encoding/binary"
	"encoding/json"
	"iter"
	"slices"
	"sync"

	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
)

const secretsSchema = `
CREATE TABLE secret_batches (digests BLOB);
CREATE TABLE secret_index (hash INTEGER PRIMARY KEY)`

// A secretStore is the scrub.Store in the staging file.
type secretStore struct {
	file *scratch.File
	// buildIndex waits for the first lookup, which most jobs never make.
	buildIndex func() error
}

func newSecretStore(file *scratch.File) (*secretStore, error) {
	store := &secretStore{file: file}
	store.buildIndex = sync.OnceValue(store.indexBatches)
	return store, file.Script(secretsSchema)
}

const digestSize = 16

func (s *secretStore) Append(digests []scrub.Digest) error {
	data := make([]byte, 0, len(digests)*digestSize)
	for _, digest := range digests {
		data = binary.LittleEndian.AppendUint64(data, digest.Head)
		data = binary.LittleEndian.AppendUint64(data, digest.Whole)
	}
	return s.file.Exec(`INSERT INTO secret_batches VALUES (?)`, data)
}

func (s *secretStore) Batches() iter.Seq2[[]scrub.Digest, error] {
	var data []byte
	return scratch.Values(s.file, `SELECT digests FROM secret_batches`, []any{&data}, func() ([]scrub.Digest, error) {
		digests := make([]scrub.Digest, 0, len(data)/digestSize)
		for one := range slices.Chunk(data, digestSize) {
			digests = append(digests, scrub.Digest{
				Head:  binary.LittleEndian.Uint64(one),
				Whole: binary.LittleEndian.Uint64(one[digestSize/2:]),
			})
		}
		return digests, nil
	})
}

func (s *secretStore) Has(whole uint64) (bool, error) {
	if err := s.buildIndex(); err != nil {
		return false, err
	}
	return s.file.Exists(`SELECT 1 FROM secret_index WHERE hash = ?`, int64(whole))
}

func (s *secretStore) indexBatches() error {
	for digests, err := range s.Batches() {
		if err != nil {
			return err
		}
		hashes := make([]int64, len(digests))
		for i, digest := range digests {
			hashes[i] = int64(digest.Whole)
		}
		// In order, a batch touches each page of the index once.
		slices.Sort(hashes)
		list, err := json.Marshal(hashes)
		if err != nil {
			return err
		}
		if err := s.file.Exec(`INSERT OR IGNORE INTO secret_index SELECT value FROM json_each(?)`, string(list)); err != nil {
			return err
		}
	}
	return nil
}

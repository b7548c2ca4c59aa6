package scrub

import (
	"cmp"
	"iter"
	"net/url"
	"slices"

	"github.com/keyhaul/keyhaul/sources"
)

// batchSize is the most digests that a Builder with a Store keeps in memory.
const batchSize = 1 << 15

// A Store keeps digests out of memory.
type Store interface {
	// Append must not keep the slice.
	Append([]Digest) error
	Batches() iter.Seq2[[]Digest, error]
	// Has is called concurrently, and only after the last Append.
	Has(whole uint64) (bool, error)
}

// A Builder gathers the secrets for a Scrubber. With a Store, memory holds under two bytes for each.
type Builder struct {
	// Store may be nil.
	Store Store

	outline outline
	batch   []Digest
	stored  int
}

// Add takes in secrets, as they are and as a URL's query spells them.
func (b *Builder) Add(secrets ...sources.Secret) error {
	for _, secret := range secrets {
		b.add(secret)
	}
	if b.Store == nil || len(b.batch) < batchSize {
		return nil
	}
	return b.flush()
}

func (b *Builder) add(secret sources.Secret) {
	value := secret.Reveal()
	if len(value) < minDistinctive {
		return
	}
	b.addForm(value)
	if escaped := url.QueryEscape(value); escaped != value {
		b.addForm(escaped)
	}
}

func (b *Builder) addForm(value string) {
	b.outline.add(value)
	b.batch = append(b.batch, Digest{Head: hashHead(value), Whole: hashWhole(value)})
}

func (b *Builder) flush() error {
	err := b.Store.Append(b.batch)
	b.stored += len(b.batch)
	b.batch = b.batch[:0]
	return err
}

// Build ends the Builder's use.
func (b *Builder) Build() (Scrubber, error) {
	if b.stored == 0 {
		return b.inMemory(), nil
	}
	if err := b.flush(); err != nil {
		return Scrubber{}, err
	}
	store := b.Store
	filter := newFilter(b.stored)
	for batch, err := range store.Batches() {
		if err != nil {
			return Scrubber{}, err
		}
		filter.add(batch)
	}
	confirm := func(whole uint64) bool {
		found, err := store.Has(whole)
		// What cannot be looked up is blanked.
		return found || err != nil
	}
	return Scrubber{[]*set{{outline: b.outline, filter: filter, confirm: confirm}}}, nil
}

func (b *Builder) inMemory() Scrubber {
	digests := b.batch
	if len(digests) == 0 {
		return Scrubber{}
	}
	filter := newFilter(len(digests))
	filter.add(digests)
	slices.SortFunc(digests, func(a, b Digest) int { return cmp.Compare(a.Whole, b.Whole) })
	confirm := func(whole uint64) bool {
		_, found := slices.BinarySearchFunc(digests, whole, func(d Digest, whole uint64) int { return cmp.Compare(d.Whole, whole) })
		return found
	}
	return Scrubber{[]*set{{outline: b.outline, filter: filter, confirm: confirm}}}
}

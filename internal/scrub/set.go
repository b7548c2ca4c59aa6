package scrub

import (
	"hash/maphash"
	"math/bits"
	"slices"
)

// The seeds are random and only in memory, so a hash says nothing once the process has ended.
var headSeed, wholeSeed = maphash.MakeSeed(), maphash.MakeSeed()

// A Digest stands for one value. Head is the hash of its first bytes, and Whole that of all.
type Digest struct{ Head, Whole uint64 }

func hashHead(text string) uint64  { return maphash.String(headSeed, text[:minDistinctive]) }
func hashWhole(text string) uint64 { return maphash.String(wholeSeed, text) }

// An outline is what some values look like. Most text cannot hold one, and this shows it with no hashing.
type outline struct {
	// lengths are distinct and ascending.
	lengths  []int
	alphabet [256]bool
}

func (o *outline) add(value string) {
	i, isKnown := slices.BinarySearch(o.lengths, len(value))
	if !isKnown {
		o.lengths = slices.Insert(o.lengths, i, len(value))
	}
	for i := range len(value) {
		o.alphabet[value[i]] = true
	}
}

// A set finds its values in a text. It has at least one.
type set struct {
	outline
	filter filter
	// confirm says whether a whole hash that has passed the filter is a value's.
	confirm func(whole uint64) bool
}

// appendSpans adds the longest value that starts at each place in text.
func (s *set) appendSpans(spans []span, text string) []span {
	for start := 0; start < len(text); start++ {
		runEnd := start
		for runEnd < len(text) && s.alphabet[text[runEnd]] {
			runEnd++
		}
		for ; start+s.lengths[0] <= runEnd; start++ {
			if length := s.longestPrefix(text[start:runEnd]); length > 0 {
				spans = append(spans, span{start, start + length})
			}
		}
		start = runEnd
	}
	return spans
}

// longestPrefix is the length of the longest value that text starts with, or 0.
func (s *set) longestPrefix(text string) int {
	if !s.filter.mayHave(hashHead(text)) {
		return 0
	}
	for _, length := range slices.Backward(s.lengths) {
		if length > len(text) {
			continue
		}
		whole := hashWhole(text[:length])
		if s.filter.mayHave(whole) && s.confirm(whole) {
			return length
		}
	}
	return 0
}

// A filter is a Bloom filter that keeps the bits of one hash in one word. It lets about one stranger in twenty pass.
type filter []uint64

func newFilter(digests int) filter {
	const bitsPerDigest = 14
	return make(filter, 1+digests*bitsPerDigest/64)
}

func (f filter) add(digests []Digest) {
	for _, digest := range digests {
		*f.word(digest.Head) |= mask(digest.Head)
		*f.word(digest.Whole) |= mask(digest.Whole)
	}
}

func (f filter) mayHave(hash uint64) bool { return *f.word(hash)&mask(hash) == mask(hash) }

// word is chosen by the hash's high bits, and mask by its low ones.
func (f filter) word(hash uint64) *uint64 {
	i, _ := bits.Mul64(hash, uint64(len(f)))
	return &f[i]
}

func mask(hash uint64) uint64 {
	return 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63) | 1<<(hash>>18&63)
}

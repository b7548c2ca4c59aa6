package scrub

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"slices"
	"testing"

	"github.com/keyhaul/keyhaul/sources"
)

func scrubberOf(values ...string) Scrubber {
	var secrets []sources.Secret
	for _, value := range values {
		secrets = append(secrets, sources.NewSecret(value))
	}
	return Scrubber{}.With(secrets...)
}

func TestAScrubberBlanksEverySecretWhereverItStands(t *testing.T) {
	scrubber := scrubberOf("", "seven77", "eight888", "eight888-and-more", "p@ss word/1").And(scrubberOf("888overlap"))
	for text, want := range map[string]string{
		"":                              "",
		"seven77 is too short":          "seven77 is too short",
		"eight88":                       "eight88",
		"eight888":                      "…",
		"(xeight888x) é eight888":       "(x…x) é …",
		"eight888eight888":              "……",
		"eight888-and-more, eight888-a": "…, …-a",
		"eight888overlap!":              "…!",
		"p@ss word/1?q=p%40ss+word%2F1": "…?q=…",
	} {
		if got := scrubber.Text(text); got != want {
			t.Errorf("%q becomes %q, want %q", text, got, want)
		}
	}
}

func TestAScrubbedErrorKeepsItsKind(t *testing.T) {
	err := scrubberOf("eight888").Err(fmt.Errorf("app eight888: %w", fs.ErrExist))
	if err.Error() != "app …: file already exists" || !errors.Is(err, fs.ErrExist) {
		t.Errorf("the error is %q", err)
	}
}

// A countingStore counts its lookups, and fails them with err.
type countingStore struct {
	digests []Digest
	lookups int
	err     error
}

func (s *countingStore) Append(digests []Digest) error {
	s.digests = append(s.digests, digests...)
	return nil
}

func (s *countingStore) Batches() iter.Seq2[[]Digest, error] {
	return func(yield func([]Digest, error) bool) { yield(s.digests, nil) }
}

func (s *countingStore) Has(whole uint64) (bool, error) {
	s.lookups++
	if s.err != nil {
		return false, s.err
	}
	return slices.ContainsFunc(s.digests, func(d Digest) bool { return d.Whole == whole }), nil
}

func TestManySecretsRestInTheStoreWhichIsSeldomAsked(t *testing.T) {
	const secrets, strangers = batchSize + 10, 5000
	key := func(i int) string { return fmt.Sprintf("same-prefix-%08d", i) }
	store := &countingStore{}
	builder := Builder{Store: store}
	for i := range secrets {
		if err := builder.Add(sources.NewSecret(key(i))); err != nil {
			t.Fatal(err)
		}
	}
	scrubber, err := builder.Build()
	if err != nil || len(store.digests) != secrets {
		t.Fatalf("%d are stored: %v", len(store.digests), err)
	}

	for i := range strangers {
		if scrubber.Finds(key(secrets + i)) {
			t.Fatalf("%s is no secret", key(secrets+i))
		}
	}
	if store.lookups > strangers/10 {
		t.Errorf("%d strangers took %d lookups", strangers, store.lookups)
	}
	if got := scrubber.Text(key(0) + " " + key(secrets-1)); got != "… …" {
		t.Errorf("the first and the last become %q", got)
	}
	store.err = fs.ErrClosed
	if !scrubber.Finds(key(0)) {
		t.Error("a secret shows once the store has failed")
	}
}

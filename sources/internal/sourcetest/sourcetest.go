// Package sourcetest is what the tests of every source share. A stand-in or a
// file's text goes in, and a test fails for each promise that the source breaks.
//
// For the conformance suite, a live source supplies a stand-in for its gateway
// and its constructor, and the suite puts each fault between the two:
//
//	func TestConformance(t *testing.T) {
//		sourcetest.Gateway{
//			Serve: func(f sourcetest.Fixture) http.Handler { return newStandIn(f) },
//			New: func(url string, conn sources.Connection) sources.Source {
//				return New(Config{Connection: conn, URL: url, Token: sources.NewSecret(sourcetest.Token)})
//			},
//		}.Test(t)
//	}
//
// A file format supplies its text in the same way; see [File].
//
// [Read] and [Mapped] serve tests of what a gateway's data means, and [Migration] its end-to-end test.
package sourcetest

import (
	"fmt"
	"regexp"
)

// Token is the token or password to give the source. It has no digit, so that
// only a source that knows it for a secret keeps it out of an error.
const Token = "the-token-of-the-conformance-suite"

// A Fixture is what a stand-in or a file holds.
type Fixture struct {
	// Keys are all valid. Nothing else, such as a name or an id, may repeat one.
	Keys []string
	// Malformed is empty or one of Keys. Its item is to be damaged in a way
	// that concerns no other, such as a field of the wrong type.
	Malformed string
}

// Key returns the key at index i of every Fixture.
func Key(i int) string { return fmt.Sprintf("fixture%07dkey%08x", i, uint32(i+1)*2654435761) }

var anyKey = regexp.MustCompile(`fixture\d{7}key[0-9a-f]{8}`)

func newFixture(size int) Fixture {
	f := Fixture{Keys: make([]string, size)}
	for i := range f.Keys {
		f.Keys[i] = Key(i)
	}
	return f
}

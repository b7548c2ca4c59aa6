// Package sources defines what keyhaul moves, the Record, and where it comes
// from, the Source. Records go into a Mapping as a gateway has them, and come out
// as Apigee accepts them, or with a Problem that says why it would not.
//
// The adapters are in the packages below this one.
package sources

import "context"

// A Source is a place that holds keys. It only reads.
type Source interface {
	// Read hands every key to the sink, from one goroutine at a time and in an
	// order that is the same for the same data. It returns nil only if it read
	// everything: a source that breaks off halfway must not look like a smaller
	// one. A single bad key is no error, but a Record with a Problem.
	// Errors hold no key, secret or token.
	Read(ctx context.Context, sink Sink) error
}

// A Sink receives what a Source reads.
type Sink interface {
	// Add takes one key. After an error the source stops and returns it.
	Add(Record) error
	// Warn takes a remark on the source as a whole, such as the number of
	// credentials of a kind that cannot move.
	Warn(Problem)
}

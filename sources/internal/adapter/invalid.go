package adapter

import (
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/unread"
)

// A selectingSink is a Mapping's Sink, or one that leads to it.
type selectingSink interface {
	AddInvalid(sources.Record, unread.Row) error
}

// AddInvalid adds a record that has a Problem, with its row if the sink has a use for that.
func AddInvalid(sink sources.Sink, record sources.Record, row unread.Row) error {
	if selecting, ok := sink.(selectingSink); ok {
		return selecting.AddInvalid(record, row)
	}
	return sink.Add(record)
}

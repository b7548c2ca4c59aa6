// Package export writes records in the native format, keys and secrets included.
// Valid records go in, and CSV, JSON or JSON Lines come out that read back as the same records.
package export

import (
	"bufio"
	"fmt"
	"io"
	"iter"

	"github.com/keyhaul/keyhaul/sources"
)

// Format is a syntax of the native format.
type Format string

// The formats.
const (
	CSV   Format = "csv"
	JSON  Format = "json"
	JSONL Format = "jsonl"
)

// Write writes the records so that reading them back loses nothing that is
// migrated. It may range over them twice. A record with a Problem is an error:
// what was wrong with it would not be in the file, and it would read back as sound.
func Write(w io.Writer, format Format, records iter.Seq2[sources.Record, error]) error {
	buffered := bufio.NewWriterSize(w, 64<<10)
	var err error
	switch format {
	case CSV:
		err = writeCSV(buffered, records)
	case JSON:
		err = writeJSONArray(buffered, records)
	case JSONL:
		err = writeJSONLines(buffered, records)
	default:
		err = fmt.Errorf("cannot export as %q; use csv, json or jsonl", format)
	}
	if err != nil {
		return err
	}
	return buffered.Flush()
}

func eachRow(records iter.Seq2[sources.Record, error], visit func(row) error) error {
	for record, err := range records {
		if err != nil {
			return err
		}
		if record.Problem != nil {
			return fmt.Errorf("%s: cannot export an invalid record: %s", record.Origin, record.Problem.Message)
		}
		if err := visit(rowOf(record)); err != nil {
			return err
		}
	}
	return nil
}

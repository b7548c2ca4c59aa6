package input

import (
	"bufio"
	"bytes"
	"errors"

	"github.com/go-json-experiment/json/jsontext"
)

// IsJSONLines reports whether the file starts with one object to a line.
func (f *File) IsJSONLines() bool {
	var lines, objects int
	for line := range bytes.FieldsFuncSeq(f.Head(), func(r rune) bool { return r == '\n' || r == '\r' }) {
		if line = bytes.TrimSpace(line); len(line) == 0 {
			continue
		}
		if bytes.IndexByte([]byte(`"}[],`), line[0]) >= 0 {
			return false
		}
		if lines++; line[0] == '{' && line[len(line)-1] == '}' {
			objects++
		}
	}
	return lines > 1 && 2*objects >= lines
}

// JSONLines calls visit for each document, as JSON does, and broken for each
// line that is not JSON, so that one bad line does not stop the rest. A last
// line that is cut off is an error.
func (f *File) JSONLines(visit func(Value) error, broken func(line int) error) error {
	r, err := f.Reader()
	if err != nil {
		return err
	}
	defer r.Close()
	lines := bufio.NewScanner(r)
	lines.Buffer(make([]byte, 64<<10), MaxValue)
	lines.Split(splitLine)
	var line, documents int
	var cutOff error
	for lines.Scan() && lines.Err() == nil {
		line++
		text := bytes.TrimSpace(bytes.TrimPrefix(lines.Bytes(), []byte("\ufeff")))
		if len(text) == 0 {
			continue
		}
		if nestsDeeper(text, MaxDepth) {
			return f.tooDeep(line)
		}
		values, err := documentsOf(text)
		if cutOff = nil; isCutOff(err) {
			cutOff = f.Errorf(line, "the JSON is cut off at column %d; copy or export the file again", len(text)+1)
		}
		if err != nil {
			if err := broken(line); err != nil {
				return err
			}
		}
		for _, raw := range values {
			if err := visit(Value{Document: documents, Line: line, Raw: raw}); err != nil {
				return err
			}
			documents++
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return f.Errorf(line+1, "the line is past the limit of %d MiB", MaxValue>>20)
	case err != nil:
		return err
	}
	return cutOff
}

// documentsOf returns the documents of a line, which is nearly always one.
func documentsOf(line []byte) ([][]byte, error) {
	if jsontext.Value(line).IsValid() {
		return [][]byte{line}, nil
	}
	var documents [][]byte
	for decoder := jsontext.NewDecoder(bytes.NewBuffer(line)); decoder.InputOffset() < int64(len(line)); {
		document, err := decoder.ReadValue()
		if err != nil {
			return nil, err
		}
		documents = append(documents, bytes.Clone(document))
	}
	return documents, nil
}

// splitLine is bufio.ScanLines that also ends a line at a lone CR.
func splitLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	advance, line, err = bufio.ScanLines(data, atEOF)
	if advance == 0 {
		line = bytes.TrimSuffix(data, []byte("\r"))
	}
	if cr := bytes.IndexByte(line, '\r'); cr >= 0 {
		return cr + 1, line[:cr], nil
	}
	if advance == 0 {
		return 0, nil, nil
	}
	return advance, line, err
}

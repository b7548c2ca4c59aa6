package input

import (
	"bufio"
	"bytes"
	"errors"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// IsJSONLines reports whether the file starts with one object to a line.
func (f *File) IsJSONLines() bool {
	var lines, objects int
	for line := range bytes.FieldsFuncSeq(f.Head(), isLineEnd) {
		line = bytes.TrimSpace(line)
		if len(line) == 0 {
			continue
		}
		// Only a document that is spread over lines has a line that starts so.
		if strings.IndexByte(`"}[],`, line[0]) >= 0 {
			return false
		}
		lines++
		if line[0] == '{' && line[len(line)-1] == '}' {
			objects++
		}
	}
	// Up to half of the lines may be damaged.
	return lines > 1 && 2*objects >= lines
}

func isLineEnd(r rune) bool { return r == '\n' || r == '\r' }

// JSONLines calls visit for each document, as JSON does, and broken for each
// line that is not JSON, so that one bad line does not stop the rest. A last
// line that is cut off is an error.
func (f *File) JSONLines(visit func(Value) error, broken func(line int) error) error {
	r, err := f.Reader()
	if err != nil {
		return err
	}
	defer r.Close()
	scanner := bufio.NewScanner(r)
	scanner.Buffer(make([]byte, 64<<10), maxValue)
	scanner.Split(splitLine)

	var line, document int
	var lastLineCutOff error
	// After a failed read, the scanner hands over what it has of a line. That is no broken line.
	for scanner.Scan() && scanner.Err() == nil {
		line++
		text := bytes.TrimSpace(bytes.TrimPrefix(scanner.Bytes(), []byte("\ufeff")))
		if len(text) == 0 {
			continue
		}
		if nestsDeeper(text, MaxDepth) {
			return f.tooDeep(line)
		}

		documents, syntaxErr := documentsOf(text)
		lastLineCutOff = nil
		if isCutOff(syntaxErr) {
			lastLineCutOff = f.Errorf(line, "the JSON is cut off at column %d; copy or export the file again", len(text)+1)
		}
		if syntaxErr != nil {
			if err := broken(line); err != nil {
				return err
			}
		}
		for _, raw := range documents {
			if err := visit(Value{Document: document, Line: line, Raw: raw}); err != nil {
				return err
			}
			document++
		}
	}

	err = scanner.Err()
	if errors.Is(err, bufio.ErrTooLong) {
		return f.Errorf(line+1, "the line is past the limit of %d MiB", maxValue>>20)
	}
	if err != nil {
		return err
	}
	return lastLineCutOff
}

// documentsOf returns the documents of a line, which is nearly always one.
func documentsOf(line []byte) ([][]byte, error) {
	if jsontext.Value(line).IsValid() {
		return [][]byte{line}, nil
	}

	var documents [][]byte
	decoder := jsontext.NewDecoder(bytes.NewBuffer(line))
	for decoder.InputOffset() < int64(len(line)) {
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
	needsMore := advance == 0
	if needsMore {
		// A CR at the very end may be the first half of CR LF.
		line = bytes.TrimSuffix(data, []byte("\r"))
	}
	if cr := bytes.IndexByte(line, '\r'); cr >= 0 {
		return cr + 1, line[:cr], nil
	}
	if needsMore {
		return 0, nil, nil
	}
	return advance, line, err
}

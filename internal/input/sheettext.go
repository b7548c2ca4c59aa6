package input

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// A richText is a workbook's text, which is whole or in runs of different fonts.
type richText struct {
	Plain string   `xml:"t"`
	Runs  []string `xml:"r>t"`
}

var escapedCharacter = lazyRegexp(`_x[0-9A-Fa-f]{4}_`)

func (t richText) String() string {
	text := t.Plain + strings.Join(t.Runs, "")
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapedCharacter().ReplaceAllStringFunc(text, func(escape string) string {
		// Not every writer escapes a key that looks like an escape, so only what must be escaped is decoded.
		code, _ := strconv.ParseUint(escape[2:6], 16, 16)
		if code < ' ' || code == '_' {
			return string(rune(code))
		}
		return escape
	})
}

// sharedStrings holds a workbook's texts back to back. Text i lies between offsets i and i+1.
type sharedStrings struct {
	text    []byte
	offsets []int32
}

func (s *sharedStrings) read(part *zip.File) error {
	r, err := openPart(part)
	if err != nil {
		return err
	}
	defer r.Close()

	s.offsets = []int32{0}
	for s.memorySize() <= maxSharedStrings {
		var item richText
		err := r.decodeNext("si", &item)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		s.text = append(s.text, item.String()...)
		s.offsets = append(s.offsets, int32(len(s.text)))
	}
	return fmt.Errorf("the workbook's text is past the limit of %d MiB; save the sheet as CSV", maxSharedStrings>>20)
}

func (s *sharedStrings) memorySize() int { return len(s.text) + 4*len(s.offsets) }

// at returns the text whose index a cell holds.
func (s *sharedStrings) at(index string) (string, error) {
	if s.offsets == nil {
		return "", errMissingPart("the text of its cells")
	}
	i, err := strconv.Atoi(strings.TrimSpace(index))
	inRange := 0 <= i && i < len(s.offsets)-1
	if err != nil || !inRange {
		return "", errDamagedWorkbook
	}
	return string(s.text[s.offsets[i]:s.offsets[i+1]]), nil
}

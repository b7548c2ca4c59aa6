package input

import (
	"archive/zip"
	"bufio"
	"encoding/xml"
	"errors"
	"io"
)

var errSheetRowTooLong = errors.New("a row or a cell of the workbook is past the limit of 1 MiB; shorten or delete it")

// A partReader streams one kind of element from a part of a workbook.
type partReader struct {
	io.Closer
	text    *bufio.Reader
	decoder *xml.Decoder
	// elementSize counts the bytes of the present element, which is held to maxRow.
	elementSize int
}

func openPart(part *zip.File) (*partReader, error) {
	text, err := part.Open()
	if err != nil {
		return nil, errDamagedWorkbook
	}
	r := &partReader{Closer: text, text: bufio.NewReader(text)}
	r.decoder = xml.NewDecoder(r)
	return r, nil
}

// Read makes a partReader an io.Reader, but the decoder calls only ReadByte.
func (r *partReader) Read(p []byte) (int, error) { return r.text.Read(p) }

func (r *partReader) ReadByte() (byte, error) {
	r.elementSize++
	if r.elementSize > maxRow {
		return 0, errSheetRowTooLong
	}
	return r.text.ReadByte()
}

// decodeNext decodes the next element of that name, or returns io.EOF.
func (r *partReader) decodeNext(name string, target any) error {
	depth := 0
	for depth <= MaxDepth {
		r.elementSize = 0
		token, err := r.decoder.Token()
		if err != nil {
			return partError(err)
		}

		switch token := token.(type) {
		case xml.StartElement:
			if token.Name.Local == name {
				return partError(r.decoder.DecodeElement(target, &token))
			}
			depth++
		case xml.EndElement:
			depth--
		}
	}
	return errDamagedWorkbook
}

// partError replaces the XML decoder's errors, which may quote the input.
func partError(err error) error {
	switch {
	case err == nil, errors.Is(err, io.EOF), errors.Is(err, errSheetRowTooLong):
		return err
	}
	return errDamagedWorkbook
}

package input

import (
	"bufio"
	"compress/flate"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
)

const gzipMagic = "\x1f\x8b"

var errPackedTooWell = fmt.Errorf(
	"the file unpacks to over %d times its size, which is past the limit; if it is sound, unpack it first", maxPackingRatio)

// unpack undoes gzip, if that is what r holds.
func unpack(r io.Reader) (io.Reader, error) {
	packed := &countingReader{r: r}
	buffered := bufio.NewReader(packed)
	magic, err := buffered.Peek(len(gzipMagic))
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if string(magic) != gzipMagic {
		return buffered, nil
	}

	unpacked, err := gzip.NewReader(buffered)
	if err != nil {
		return nil, gzipError(err)
	}
	return &gzipReader{packed: packed, unpacked: countingReader{r: unpacked}}, nil
}

// A gzipReader stops at a file that unpacks to far more than real data would.
type gzipReader struct {
	packed   *countingReader
	unpacked countingReader
}

func (g *gzipReader) Read(p []byte) (int, error) {
	n, err := g.unpacked.Read(p)
	if packedTooWell(g.packed.count, g.unpacked.count) {
		return 0, errPackedTooWell
	}
	return n, gzipError(err)
}

func packedTooWell(packed, unpacked int64) bool {
	return unpacked > packingAllowance && unpacked/maxPackingRatio > packed
}

// gzipError puts damage into the user's words, and passes any other error, or nil.
func gzipError(err error) error {
	_, corrupt := errors.AsType[flate.CorruptInputError](err)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the gzip file is cut off; copy or export it again")
	case errors.Is(err, gzip.ErrChecksum):
		return errors.New("the gzip file is damaged: it fails its checksum; copy or export it again")
	case corrupt, errors.Is(err, gzip.ErrHeader):
		return errors.New("the gzip file is damaged; copy or export it again")
	}
	return err
}

type countingReader struct {
	r     io.Reader
	count int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.count += int64(n)
	return n, err
}

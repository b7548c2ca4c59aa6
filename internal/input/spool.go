package input

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
)

const (
	spoolInMemory = 4 << 20
	spoolChunk    = 64 << 10
)

// A spool lets a stream be read again. It takes from the stream only as far as
// it is asked, keeps the start in memory, and keeps the rest in a temporary
// file under a key that never leaves this process.
type spool struct {
	source io.Reader
	// sourceErr is why the source has ended, io.EOF included.
	sourceErr error
	// size is how much has been taken from the source.
	size  int64
	chunk []byte

	start []byte
	rest  *os.File
	block cipher.Block
}

func (s *spool) ReadAt(p []byte, offset int64) (int, error) {
	for s.sourceErr == nil && s.size < offset+int64(len(p)) {
		s.sourceErr = s.takeChunk()
	}
	if offset >= s.size {
		return 0, s.sourceErr
	}

	available := p[:min(int64(len(p)), s.size-offset)]
	startSize := int64(len(s.start))
	copied := copy(available, s.start[min(offset, startSize):])
	if fromFile := available[copied:]; len(fromFile) > 0 {
		fileOffset := offset + int64(copied) - startSize
		if _, err := s.rest.ReadAt(fromFile, fileOffset); err != nil {
			return copied, fmt.Errorf("reading back the stream: %w", err)
		}
		s.crypt(fromFile, fileOffset)
	}

	if len(available) < len(p) {
		return len(available), s.sourceErr
	}
	return len(p), nil
}

// takeChunk reads from the source once, and keeps what it gets.
func (s *spool) takeChunk() error {
	if s.chunk == nil {
		s.chunk = make([]byte, spoolChunk)
	}
	n, readErr := s.source.Read(s.chunk)
	if err := s.keep(s.chunk[:n]); err != nil {
		return fmt.Errorf("keeping the stream in an encrypted temporary file: %w; free some space or set TMPDIR", err)
	}
	s.size += int64(n)

	if errors.Is(readErr, io.ErrUnexpectedEOF) {
		return errors.New("the stream is cut off")
	}
	return readErr
}

// keep adds chunk to the spool, and may overwrite it.
func (s *spool) keep(chunk []byte) error {
	if s.size < spoolInMemory {
		s.start = append(s.start, chunk...)
		return nil
	}
	if s.rest == nil {
		if err := s.createFile(); err != nil {
			return err
		}
	}
	s.crypt(chunk, s.size-int64(len(s.start)))
	_, err := s.rest.Write(chunk)
	return err
}

func (s *spool) createFile() error {
	key := make([]byte, 32)
	_, _ = rand.Read(key) // never fails
	block, err := aes.NewCipher(key)
	if err != nil {
		return err
	}
	file, err := os.CreateTemp("", "keyhaul-stream-")
	if err != nil {
		return err
	}
	// Without a name the file goes with the process, however that ends.
	_ = os.Remove(file.Name())

	s.block = block
	s.rest = file
	return nil
}

// crypt encrypts or decrypts the bytes that lie at offset in the file.
func (s *spool) crypt(p []byte, offset int64) {
	var counter, skipped [aes.BlockSize]byte
	binary.BigEndian.PutUint64(counter[8:], uint64(offset/aes.BlockSize))
	stream := cipher.NewCTR(s.block, counter[:])
	stream.XORKeyStream(skipped[:], skipped[:offset%aes.BlockSize])
	stream.XORKeyStream(p, p)
}

func (s *spool) Close() error {
	if s.rest == nil {
		return nil
	}
	err := s.rest.Close()
	_ = os.Remove(s.rest.Name()) // where an open file could not be removed
	return err
}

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
	end    error // why the source has ended
	size   int64

	start []byte
	rest  *os.File
	block cipher.Block
	chunk []byte
}

func (s *spool) ReadAt(p []byte, offset int64) (int, error) {
	for s.end == nil && s.size < offset+int64(len(p)) {
		s.end = s.take()
	}
	if offset >= s.size {
		return 0, s.end
	}
	have := p[:min(int64(len(p)), s.size-offset)]
	n := copy(have, s.start[min(offset, int64(len(s.start))):])
	if sealed := have[n:]; len(sealed) > 0 {
		at := offset + int64(n) - int64(len(s.start))
		if _, err := s.rest.ReadAt(sealed, at); err != nil {
			return n, fmt.Errorf("reading back the stream: %w", err)
		}
		s.crypt(sealed, at)
	}
	if len(have) < len(p) {
		return len(have), s.end
	}
	return len(p), nil
}

func (s *spool) take() error {
	if s.chunk == nil {
		s.chunk = make([]byte, spoolChunk)
	}
	n, err := s.source.Read(s.chunk)
	if s.size < spoolInMemory {
		s.start = append(s.start, s.chunk[:n]...)
	} else if err := s.seal(s.chunk[:n]); err != nil {
		return fmt.Errorf("keeping the stream in an encrypted temporary file: %w; free some space or set TMPDIR", err)
	}
	s.size += int64(n)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the stream is cut off")
	}
	return err
}

func (s *spool) seal(chunk []byte) (err error) {
	if s.rest == nil {
		key := make([]byte, 32)
		_, _ = rand.Read(key) // never fails
		if s.block, err = aes.NewCipher(key); err != nil {
			return err
		}
		if s.rest, err = os.CreateTemp("", "keyhaul-stream-"); err != nil {
			return err
		}
		// Without a name the file goes with the process, however that ends.
		_ = os.Remove(s.rest.Name())
	}
	s.crypt(chunk, s.size-int64(len(s.start)))
	_, err = s.rest.Write(chunk)
	return err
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

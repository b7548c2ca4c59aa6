package migrate

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"hash"
	"sync"

	"github.com/keyhaul/keyhaul/sources"
)

// A sealer encrypts what must rest on disk, with AES-256-GCM.
type sealer struct{ aead cipher.AEAD }

func newSealer(key [32]byte) sealer {
	// Neither fails for a key of this length.
	block, _ := aes.NewCipher(key[:])
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return sealer{aead}
}

func randomKey() (key [32]byte) {
	rand.Read(key[:])
	return key
}

func (s sealer) seal(plain []byte) []byte { return s.aead.Seal(nil, nil, plain, nil) }

func (s sealer) open(sealed []byte) ([]byte, error) { return s.aead.Open(nil, nil, sealed, nil) }

// A fingerprint stands for a key wherever the key itself may not be.
type fingerprint [16]byte

// A hasher makes the salted hashes of one job. Checkpoints hold them, so how
// they are made is part of the file format.
type hasher struct{ macs *sync.Pool }

func newHasher(salt []byte) hasher {
	return hasher{&sync.Pool{New: func() any { return hmac.New(sha256.New, salt) }}}
}

func (h hasher) sum(purpose byte, data []byte) (sum [32]byte) {
	mac := h.macs.Get().(hash.Hash)
	defer h.macs.Put(mac)
	mac.Reset()
	mac.Write([]byte{purpose})
	mac.Write(data)
	mac.Sum(sum[:0])
	return sum
}

func (h hasher) short(purpose byte, data []byte) fingerprint {
	sum := h.sum(purpose, data)
	return fingerprint(sum[:16])
}

func (h hasher) key(key sources.Secret) fingerprint { return h.short('k', []byte(key.Reveal())) }

// secret mixes the key in, so that a weak secret cannot be guessed on its own.
func (h hasher) secret(key, secret sources.Secret) fingerprint {
	return h.short('s', []byte(key.Reveal()+" "+secret.Reveal()))
}

// sealerFor can be had only by one who holds the key.
func (h hasher) sealerFor(key sources.Secret) sealer {
	return newSealer(h.sum('e', []byte(key.Reveal())))
}

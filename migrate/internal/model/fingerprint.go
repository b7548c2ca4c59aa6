package model

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"hash"
	"sync"

	"github.com/keyhaul/keyhaul/sources"
)

// A Fingerprint is a salted hash that stands for a key, a secret or a record wherever that may not be stored.
type Fingerprint [16]byte

// Compare orders fingerprints by their bytes.
func (f Fingerprint) Compare(other Fingerprint) int { return bytes.Compare(f[:], other[:]) }

// A Hasher makes the fingerprints of one job. Checkpoints hold them, so how they
// are made is part of the file format. It is safe for concurrent use.
type Hasher struct{ macs *sync.Pool }

// A purpose goes into each hash, so that one made for one use is worthless for another.
type purpose byte

const (
	forKey     purpose = 'k'
	forSecret  purpose = 's'
	forRecord  purpose = 'r'
	forText    purpose = 't'
	forSealing purpose = 'e'
)

// NewHasher returns the Hasher for a checkpoint's salt.
func NewHasher(salt []byte) Hasher {
	newMAC := func() any { return hmac.New(sha256.New, salt) }
	return Hasher{macs: &sync.Pool{New: newMAC}}
}

// Key is the fingerprint of a key.
func (h Hasher) Key(key sources.Secret) Fingerprint {
	return h.fingerprint(forKey, []byte(key.Reveal()))
}

// Secret is the fingerprint of a key's secret. The key is mixed in, so that a weak secret cannot be guessed on its own.
func (h Hasher) Secret(key, secret sources.Secret) Fingerprint {
	return h.fingerprint(forSecret, []byte(key.Reveal()+" "+secret.Reveal()))
}

// Record is the fingerprint of an encoded record.
func (h Hasher) Record(encoded []byte) Fingerprint { return h.fingerprint(forRecord, encoded) }

// Text is the fingerprint of a name or value that has a key or secret in it.
func (h Hasher) Text(text string) Fingerprint { return h.fingerprint(forText, []byte(text)) }

// SealerFor returns a Sealer that can be had only by someone who knows the key.
func (h Hasher) SealerFor(key sources.Secret) Sealer {
	return newSealer(h.sum(forSealing, []byte(key.Reveal())))
}

func (h Hasher) fingerprint(use purpose, data []byte) Fingerprint {
	sum := h.sum(use, data)
	return Fingerprint(sum[:len(Fingerprint{})])
}

func (h Hasher) sum(use purpose, data []byte) (sum [sha256.Size]byte) {
	mac := h.macs.Get().(hash.Hash)
	defer h.macs.Put(mac)
	mac.Reset()
	mac.Write([]byte{byte(use)})
	mac.Write(data)
	mac.Sum(sum[:0])
	return sum
}

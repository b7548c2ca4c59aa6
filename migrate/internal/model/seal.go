package model

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
)

// A Sealer encrypts what must rest on disk, with AES-256-GCM.
type Sealer struct{ aead cipher.AEAD }

// NewRandomSealer returns a Sealer whose key is only in memory.
func NewRandomSealer() Sealer {
	var key [32]byte
	rand.Read(key[:])
	return newSealer(key)
}

func newSealer(key [32]byte) Sealer {
	// Neither fails for a key of this length.
	block, _ := aes.NewCipher(key[:])
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return Sealer{aead}
}

// Seal encrypts plain.
func (s Sealer) Seal(plain []byte) []byte { return s.aead.Seal(nil, nil, plain, nil) }

// Unseal decrypts what Seal made. It fails if that has been changed.
func (s Sealer) Unseal(sealed []byte) ([]byte, error) { return s.aead.Open(nil, nil, sealed, nil) }

package model

import (
	"encoding/hex"
	"testing"

	"github.com/keyhaul/keyhaul/sources"
)

// Checkpoints hold these. Were one to change, a job would no longer know its own keys.
func TestFingerprintsAndSealsStayAsReleased(t *testing.T) {
	hasher, key := NewHasher([]byte("salt")), sources.NewSecret("the-key")
	for want, fingerprint := range map[string]Fingerprint{
		"5e0ce6d476da2a4cbd68296462aae97e": hasher.Key(key),
		"58c8530d4899161d7b2d9552913b2534": hasher.Secret(key, sources.NewSecret("the-secret")),
	} {
		if got := hex.EncodeToString(fingerprint[:]); got != want {
			t.Errorf("a fingerprint is %s, want %s", got, want)
		}
	}

	sealed, _ := hex.DecodeString("a9b694a7fb7ef9e4484a6623fa52fe356789d60b0381438af5fb0de35c42f3e1b978")
	if plain, err := hasher.SealerFor(key).Unseal(sealed); string(plain) != "former" {
		t.Errorf("the seal opens as %q, %v", plain, err)
	}
	if _, err := hasher.SealerFor(sources.NewSecret("another-key")).Unseal(sealed); err == nil {
		t.Error("another key opens the seal")
	}
}

package history

import (
	"encoding/json"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// A formerKey is what a key had in the org before it was deleted to be replaced.
type formerKey struct {
	Secret     string            `json:"secret"`
	ExpiresAt  int64             `json:"expires_at"`
	Products   []apigee.Grant    `json:"products"`
	Scopes     []string          `json:"scopes"`
	Attributes map[string]string `json:"attributes"`
}

// SealFormer keeps what a key has in the org through the moment when it is deleted.
// Only the key itself opens the seal, and the checkpoint does not hold that.
func SealFormer(hasher model.Hasher, key apigee.Key) ([]byte, error) {
	plain, err := json.Marshal(formerKey{
		Secret:     key.Secret.Reveal(),
		ExpiresAt:  int64(key.ExpiresAt),
		Products:   key.Products,
		Scopes:     key.Scopes,
		Attributes: key.Attributes,
	})
	if err != nil {
		return nil, err
	}
	return hasher.SealerFor(key.Key).Seal(plain), nil
}

// UnsealFormer gives an empty key for damaged data, and no error: the deleted key must be created again even so.
func UnsealFormer(hasher model.Hasher, key sources.Secret, sealed []byte) apigee.Key {
	plain, err := hasher.SealerFor(key).Unseal(sealed)
	if err != nil {
		return apigee.Key{}
	}
	var former formerKey
	if err := json.Unmarshal(plain, &former); err != nil {
		return apigee.Key{}
	}
	return apigee.Key{
		Secret:     sources.NewSecret(former.Secret),
		ExpiresAt:  apigee.Millis(former.ExpiresAt),
		Products:   former.Products,
		Scopes:     former.Scopes,
		Attributes: former.Attributes,
	}
}

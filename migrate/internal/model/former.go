package model

import (
	"encoding/json"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

// A Former is what a key had in the org before it was deleted to be replaced. It is
// sealed so that only the key itself opens it, and the checkpoint does not hold that.
type Former []byte

// formerKey is part of the checkpoint's format.
type formerKey struct {
	Secret     string            `json:"secret"`
	ExpiresAt  int64             `json:"expires_at"`
	Status     string            `json:"status,omitempty"`
	Products   []apigee.Grant    `json:"products"`
	Scopes     []string          `json:"scopes"`
	Attributes map[string]string `json:"attributes"`
}

// SealFormer keeps a key's details through the moment when it is deleted.
func SealFormer(hasher Hasher, key apigee.Key) (Former, error) {
	plain, err := json.Marshal(formerKey{
		Secret:     key.Secret.Reveal(),
		ExpiresAt:  int64(key.ExpiresAt),
		Status:     key.Status,
		Products:   key.Products,
		Scopes:     key.Scopes,
		Attributes: key.Attributes,
	})
	if err != nil {
		return nil, err
	}
	return hasher.SealerFor(key.Key).Seal(plain), nil
}

// Unseal gives an empty key for damaged data, and no error: the deleted key must be created again even so.
func (f Former) Unseal(hasher Hasher, key sources.Secret) apigee.Key {
	plain, err := hasher.SealerFor(key).Unseal(f)
	if err != nil {
		return apigee.Key{}
	}
	var former formerKey
	if err := json.Unmarshal(plain, &former); err != nil {
		return apigee.Key{}
	}
	return apigee.Key{
		Key:        key,
		Secret:     sources.NewSecret(former.Secret),
		ExpiresAt:  apigee.Millis(former.ExpiresAt),
		Status:     former.Status,
		Products:   former.Products,
		Scopes:     former.Scopes,
		Attributes: former.Attributes,
	}
}

// WasNeverDeleted reports whether key, as the org has it, is still the former one. A key with
// the same secret and expiry and no product may be one that is being put back.
func WasNeverDeleted(key, former apigee.Key) bool {
	looksUntouched := former.Secret.Equal(key.Secret) && former.ExpiresAt == key.ExpiresAt
	return looksUntouched && len(key.Products) > 0
}

// IsHalfReplaced reports whether key, as the org has it, lacks a product that former had.
func IsHalfReplaced(key, former apigee.Key) bool {
	if WasNeverDeleted(key, former) {
		return false
	}
	for _, grant := range former.Products {
		if key.Grant(grant.Product) != grant.Status {
			return true
		}
	}
	return false
}

package migrate

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

// The journal's actions. They and detail are part of the checkpoint's format.
const (
	actionCreate = "create"
	actionChange = "change"
	// These last only while their work is under way.
	actionHold    = "hold"
	actionReplace = "replace"
	actionTrial   = "trial"
)

type detail struct {
	Changes []Change `json:"changes,omitempty"`
	// Products are those that a created key is to have, or that go on under a hold.
	Products []string `json:"products,omitempty"`
	// Attributes names those that an owner or app is created with, and UserName is a developer's.
	Attributes []string `json:"attributes,omitempty"`
	UserName   string   `json:"user_name,omitempty"`
	// Secret is the fingerprint of a created key's secret. It tells that key from a later one of the same value.
	Secret []byte `json:"secret,omitempty"`
	// Revoked holds the fingerprints of the keys that were revoked as their app went on hold.
	Revoked [][]byte `json:"revoked,omitempty"`
	// Former is a formerKey, sealed so that only the key itself opens it.
	Former []byte `json:"former,omitempty"`
}

// A formerKey is what a key had in the org before it was deleted to be replaced.
type formerKey struct {
	Secret     string            `json:"secret"`
	ExpiresAt  int64             `json:"expires_at"`
	Products   []apigee.Grant    `json:"products"`
	Scopes     []string          `json:"scopes"`
	Attributes map[string]string `json:"attributes"`
}

// A journal makes durable what a crash would otherwise make unknowable. A nil one remembers nothing.
type journal struct {
	store  *checkpoint.Store
	hasher hasher
	now    func() time.Time
	// blank spares a new job a look-up for each app, until its first write.
	blank bool
}

// A note is a journal entry, decoded.
type note struct {
	checkpoint.Entry
	detail
}

func (n note) key() fingerprint { return fingerprint(n.Fingerprint) }
func (n note) onKey() bool      { return len(n.Fingerprint) == len(fingerprint{}) }

func decodeNote(e checkpoint.Entry) (note, error) {
	n := note{Entry: e}
	if err := json.Unmarshal([]byte(e.Detail), &n.detail); err != nil {
		return n, fmt.Errorf("the checkpoint is damaged at journal entry %d: %w", e.ID, err)
	}
	return n, nil
}

func placeOf(app apigee.AppRef) checkpoint.Place {
	return checkpoint.Place{OwnerKind: string(app.Owner.Kind), Owner: app.Owner.Name, App: app.Name}
}

func refOf(p checkpoint.Place) apigee.AppRef {
	return apigee.AppRef{Owner: apigee.OwnerRef{Kind: sources.OwnerKind(p.OwnerKind), Name: p.Owner}, Name: p.App}
}

// write records an action on a key; with no key, on the app; with no app name either, on the owner.
func (j *journal) write(action string, app apigee.AppRef, key sources.Secret, d detail) (note, error) {
	encoded, err := json.Marshal(d)
	if err != nil {
		return note{}, err
	}
	n := note{checkpoint.Entry{At: j.now(), Action: action, Place: placeOf(app), MaskedKey: key.Masked(), Detail: string(encoded)}, d}
	if !key.IsZero() {
		sum := j.hasher.key(key)
		n.Fingerprint = sum[:]
	}
	n.ID, err = j.store.Record(n.Entry)
	return n, err
}

func (j *journal) at(app apigee.AppRef) (notes []note, err error) {
	if j == nil || j.blank {
		return nil, nil
	}
	for e, err := range j.store.JournalAt(placeOf(app)) {
		if err != nil {
			return nil, err
		}
		n, err := decodeNote(e)
		if err != nil {
			return nil, err
		}
		notes = append(notes, n)
	}
	return notes, nil
}

func (j *journal) touched(owner apigee.OwnerRef) (bool, error) {
	notes, err := j.at(apigee.AppRef{Owner: owner})
	return len(notes) > 0, err
}

func (j *journal) recall(want wantedApp) (memory, error) {
	notes, err := j.at(want.ref)
	return j.memoryOf(notes, want), err
}

func (j *journal) memoryOf(notes []note, want wantedApp) (m memory) {
	if len(notes) == 0 {
		return m
	}
	m = memory{touched: true, holds: map[fingerprint][]string{}, replaced: map[fingerprint]apigee.Key{}, created: map[fingerprint]bool{}}
	for _, n := range notes {
		switch {
		case !n.onKey():
			m.createdApp = m.createdApp || n.Action == actionCreate
			m.tried = m.tried || n.Action == actionTrial
			m.appOnHold = m.appOnHold || n.Action == actionHold
		case n.Action == actionCreate:
			m.created[n.key()] = true
		case n.Action == actionHold:
			m.holds[n.key()] = union(m.holds[n.key()], n.Products)
		case n.Action == actionReplace:
			for _, key := range want.keys {
				if key.fingerprint == n.key() {
					m.replaced[n.key()] = j.openFormer(key.Key, n.Former)
				}
			}
		}
	}
	return m
}

func (j *journal) sealFormer(key apigee.Key) ([]byte, error) {
	plain, err := json.Marshal(formerKey{key.Secret.Reveal(), int64(key.ExpiresAt), key.Products, key.Scopes, key.Attributes})
	return j.hasher.sealerFor(key.Key).seal(plain), err
}

// openFormer gives an empty key for damaged data: the key must come back even so.
func (j *journal) openFormer(key sources.Secret, data []byte) apigee.Key {
	var former formerKey
	if plain, err := j.hasher.sealerFor(key).open(data); err != nil || json.Unmarshal(plain, &former) != nil {
		return apigee.Key{}
	}
	return apigee.Key{
		Secret: sources.NewSecret(former.Secret), ExpiresAt: apigee.Millis(former.ExpiresAt),
		Products: former.Products, Scopes: former.Scopes, Attributes: former.Attributes,
	}
}

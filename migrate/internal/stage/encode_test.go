package stage

import (
	"encoding/hex"
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/sources"
)

// Checkpoints hold these digests. Were one to change, a resumed job would take every finished key for a changed one.
func TestDigestsStayAsReleased(t *testing.T) {
	key := sources.NewSecret("the-key")
	full := sources.Record{
		Origin: sources.Origin{File: "keys.csv", Line: 2, ID: "7"},
		Owner: sources.Owner{
			Kind: sources.Developer, Name: "ada@example.com", ID: "o1", FirstName: "Ada", LastName: "L", UserName: "ada",
			Inactive: true, Attributes: map[string]string{"b": "2", "a": "1"},
		},
		App: sources.App{
			Name: "shop", ID: "a1", Revoked: true, CallbackURL: "https://example.com/cb", Attributes: map[string]string{"tier": "1"},
		},
		Key:        key,
		Secret:     sources.NewSecret("the-secret"),
		Revoked:    true,
		Products:   []sources.Grant{{Product: "silver", Status: sources.Revoked}, {Product: "gold", Status: sources.Approved}},
		Scopes:     []string{"write", "read"},
		Attributes: map[string]string{"note": "é"},
		ExpiresAt:  time.Date(2035, 1, 2, 3, 4, 5, 6e6, time.UTC),
	}
	problem := &sources.Problem{Reason: "invalid_status", Field: "status", Message: "No."}
	hasher := model.NewHasher([]byte("salt"))
	for want, record := range map[string]sources.Record{
		"337ebeae76d4b353bcfcbf533fc9f9ec": {Key: key},
		"1455720f1c5cecc36056b31e213fffc3": {Key: key, Lifetime: 90 * time.Minute},
		"224126fcef0c1b6295c298ab19ea17f1": {Key: key, Problem: problem},
		"fe3f27a7669f6645ce4394d39cfd01e5": full,
	} {
		digest := digestOf(hasher, &record)
		if got := hex.EncodeToString(digest[:]); got != want {
			t.Errorf("the digest of %+v is %s, want %s", record, got, want)
		}
	}
}

// A field that the codec forgets would silently never reach the org.
func TestEveryFieldOfARecordIsStaged(t *testing.T) {
	var want sources.Record
	fill(t, reflect.ValueOf(&want).Elem(), new(int))
	got := scratch.Decode(scratch.Encode(&want, encodeRecord), encodeRecord)

	// These serve only the mapping, which comes before staging.
	want.Name, want.Tags, want.Fields = "", nil, nil
	want.NoExtraProducts = false
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("the codec loses fields (-want +got):\n%s", diff)
	}
}

// fill gives every field below v a value of its own.
func fill(t *testing.T, v reflect.Value, counter *int) {
	*counter++
	switch v.Interface().(type) {
	case sources.Secret:
		v.Set(reflect.ValueOf(sources.NewSecret(fmt.Sprint("secret", *counter))))
		return
	case time.Time:
		v.Set(reflect.ValueOf(time.UnixMilli(int64(*counter))))
		return
	}
	filled := func(of reflect.Type) reflect.Value {
		value := reflect.New(of).Elem()
		fill(t, value, counter)
		return value
	}
	switch v.Kind() {
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Int, reflect.Int64:
		v.SetInt(int64(*counter))
	case reflect.String:
		v.SetString(fmt.Sprint("text", *counter))
	case reflect.Pointer:
		v.Set(filled(v.Type().Elem()).Addr())
	case reflect.Slice:
		v.Set(reflect.Append(v, filled(v.Type().Elem()), filled(v.Type().Elem())))
	case reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(filled(v.Type().Key()), filled(v.Type().Elem()))
	case reflect.Struct:
		for i := range v.NumField() {
			fill(t, v.Field(i), counter)
		}
	default:
		t.Fatalf("teach fill about %s", v.Type())
	}
}

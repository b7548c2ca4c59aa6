package scrub

import (
	"testing"

	"github.com/keyhaul/keyhaul/sources"
)

func TestReply(t *testing.T) {
	known := []sources.Secret{sources.NewSecret("key"), sources.NewSecret("p@ss word"), sources.NewSecret("longer-secret"), {}}
	for text, want := range map[string]string{
		"the key is a monkey":                           "the … is a monkey",
		"/x?p=p%40ss+word and p@ss word":                "/x?p=… and …",
		"(xlonger-secretx)":                             "(x…x)",
		"held by Zx81Qm4Lk29Vb7Nc5Td3Wy6Hf0Js1Pa8 here": "held by Zx81…1Pa8 here",
		"ConsumerKeyAlreadyExists, HTTP 409":            "ConsumerKeyAlreadyExists, HTTP 409",
	} {
		if got := Reply(text, known...); got != want {
			t.Errorf("%q becomes %q, want %q", text, got, want)
		}
	}
}

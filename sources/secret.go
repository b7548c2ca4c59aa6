package sources

import (
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

const redacted = "[secret]"

// A Secret holds a key, a secret or a token. However it is printed, logged or
// marshalled, it shows as "[secret]". The zero value is the empty secret.
type Secret struct {
	// fmt ignores the methods of unexported fields, but prints a pointer as an address.
	value *string
}

// NewSecret wraps value.
func NewSecret(value string) Secret {
	if value == "" {
		return Secret{}
	}
	return Secret{value: &value}
}

// Reveal returns the value. Call it only to send, seal or hash it.
func (s Secret) Reveal() string {
	if s.value == nil {
		return ""
	}
	return *s.value
}

// IsZero reports whether the secret is empty.
func (s Secret) IsZero() bool { return s.value == nil }

// Equal reports whether both hold the same value.
func (s Secret) Equal(other Secret) bool {
	return subtle.ConstantTimeCompare([]byte(s.Reveal()), []byte(other.Reveal())) == 1
}

// Masked returns the two ends of the value around "…": enough to find a key in
// a file, and never more than a quarter of its characters, nor more than eight.
func (s Secret) Masked() string {
	if s.IsZero() {
		return ""
	}
	chars := []rune(s.Reveal())
	shown := min(len(chars)/4, 8)
	head := shown / 2
	tail := shown - head
	return string(chars[:head]) + "…" + string(chars[len(chars)-tail:])
}

// Format implements fmt.Formatter for every verb.
func (s Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// MarshalText keeps the value out of JSON, YAML and logs.
func (s Secret) MarshalText() ([]byte, error) { return []byte(redacted), nil }

// UnmarshalText wraps a value as it is decoded.
func (s *Secret) UnmarshalText(text []byte) error {
	*s = NewSecret(string(text))
	return nil
}

// UnmarshalJSON reads a string, or a number with every character as written.
func (s *Secret) UnmarshalJSON(data []byte) error {
	var text string
	if err := json.Unmarshal(data, &text); err == nil {
		*s = NewSecret(text)
		return nil
	}

	var number json.Number
	if err := json.Unmarshal(data, &number); err != nil {
		return errors.New("a key or secret must be text") // not err, which may quote the value
	}
	*s = NewSecret(number.String())
	return nil
}

package scratch

import (
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/sources"
)

// A Codec writes values to bytes, or reads them back. It exists because a Secret
// refuses to be marshalled, and because each key is decoded several times.
//
// It only ever reads bytes that it wrote and that a seal has vouched for.
type Codec struct {
	data     []byte
	decoding bool
}

// An Encoding passes each field of a value to the Codec, which writes it or fills
// it in. One function serves both directions, so the two cannot drift apart.
type Encoding[T any] func(*Codec, *T)

// Encode gives equal bytes for equal values.
func Encode[T any](value *T, encoding Encoding[T]) []byte {
	c := Codec{data: make([]byte, 0, 256)}
	encoding(&c, value)
	return c.data
}

// Decode is the reverse of Encode.
func Decode[T any](data []byte, encoding Encoding[T]) T {
	var value T
	encoding(&Codec{data: data, decoding: true}, &value)
	return value
}

// Int is the Encoding of a whole number.
func Int[N ~int | ~int64](c *Codec, n *N) {
	if !c.decoding {
		c.data = binary.AppendVarint(c.data, int64(*n))
		return
	}
	value, size := binary.Varint(c.data)
	*n = N(value)
	c.data = c.data[size:]
}

// String is the Encoding of a string of any type.
func String[S ~string](c *Codec, s *S) {
	size := len(*s)
	Int(c, &size)
	if !c.decoding {
		c.data = append(c.data, *s...)
		return
	}
	*s = S(c.data[:size])
	c.data = c.data[size:]
}

// Strings is String for several fields.
func Strings(c *Codec, fields ...*string) {
	for _, field := range fields {
		String(c, field)
	}
}

// Bool is the Encoding of a flag.
func Bool(c *Codec, b *bool) {
	n := 0
	if *b {
		n = 1
	}
	Int(c, &n)
	if c.decoding {
		*b = n == 1
	}
}

// Secret is the Encoding of a Secret, in the clear.
func Secret(c *Codec, s *sources.Secret) {
	value := s.Reveal()
	String(c, &value)
	if c.decoding {
		*s = sources.NewSecret(value)
	}
}

// Time is the Encoding of a time, to the millisecond.
func Time(c *Codec, t *time.Time) {
	isSet := !t.IsZero()
	Bool(c, &isSet)
	if !isSet {
		return
	}
	millis := t.UnixMilli()
	Int(c, &millis)
	if c.decoding {
		*t = time.UnixMilli(millis).UTC()
	}
}

// Optional encodes a pointer that may be nil.
func Optional[T any](c *Codec, pointer **T, encoding Encoding[T]) {
	isSet := *pointer != nil
	Bool(c, &isSet)
	if !isSet {
		return
	}
	if c.decoding {
		*pointer = new(T)
	}
	encoding(c, *pointer)
}

// Slice encodes a list.
func Slice[T any](c *Codec, values *[]T, encoding Encoding[T]) {
	size := len(*values)
	Int(c, &size)
	if c.decoding && size > 0 {
		*values = make([]T, size)
	}
	for i := range *values {
		encoding(c, &(*values)[i])
	}
}

// Map is the Encoding of attributes. It goes by the order of names, so that equal maps give equal bytes.
func Map[M ~map[string]string](c *Codec, m *M) {
	size := len(*m)
	Int(c, &size)
	if size == 0 {
		return
	}
	if !c.decoding {
		for _, name := range slices.Sorted(maps.Keys(*m)) {
			value := (*m)[name]
			Strings(c, &name, &value)
		}
		return
	}
	*m = make(M, size)
	for range size {
		var name, value string
		Strings(c, &name, &value)
		(*m)[name] = value
	}
}

// Origin is the Encoding of a place in the source.
func Origin(c *Codec, origin *sources.Origin) {
	Strings(c, &origin.File, &origin.ID)
	Int(c, &origin.Line)
}

// Problem is the Encoding of a problem or a warning.
func Problem(c *Codec, problem *sources.Problem) {
	String(c, &problem.Reason)
	Strings(c, &problem.Field, &problem.Message)
}

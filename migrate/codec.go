package migrate

import (
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

// A codec packs values for the staging file, or unpacks them. One function
// describes a type for both directions. It exists because a Secret refuses to be
// marshalled, and because each key is unpacked several times.
//
// It only ever reads bytes that it wrote and that a seal has vouched for.
type codec struct {
	data    []byte
	reading bool
}

func pack[T any](value *T, describe func(*codec, *T)) []byte {
	c := codec{data: make([]byte, 0, 256)}
	describe(&c, value)
	return c.data
}

func unpack[T any](data []byte, describe func(*codec, *T)) T {
	var value T
	describe(&codec{data: data, reading: true}, &value)
	return value
}

func number[N ~int | ~int64](c *codec, n *N) {
	if !c.reading {
		c.data = binary.AppendVarint(c.data, int64(*n))
		return
	}
	value, size := binary.Varint(c.data)
	*n, c.data = N(value), c.data[size:]
}

func text[S ~string](c *codec, s *S) {
	size := len(*s)
	number(c, &size)
	if c.reading {
		*s, c.data = S(c.data[:size]), c.data[size:]
	} else {
		c.data = append(c.data, *s...)
	}
}

func (c *codec) texts(all ...*string) {
	for _, s := range all {
		text(c, s)
	}
}

func (c *codec) flag(b *bool) {
	n := 0
	if *b {
		n = 1
	}
	if number(c, &n); c.reading {
		*b = n == 1
	}
}

func (c *codec) secret(s *sources.Secret) {
	value := s.Reveal()
	if text(c, &value); c.reading {
		*s = sources.NewSecret(value)
	}
}

func (c *codec) time(t *time.Time) {
	set, millis := !t.IsZero(), t.UnixMilli()
	if c.flag(&set); set {
		if number(c, &millis); c.reading {
			*t = time.UnixMilli(millis).UTC()
		}
	}
}

func list[T any](c *codec, values *[]T, describe func(*codec, *T)) {
	size := len(*values)
	if number(c, &size); c.reading && size > 0 {
		*values = make([]T, size)
	}
	for i := range *values {
		describe(c, &(*values)[i])
	}
}

// pairs packs in the order of names, so that equal maps give equal bytes.
func pairs[M ~map[string]string](c *codec, m *M) {
	size := len(*m)
	if number(c, &size); size == 0 {
		return
	}
	if !c.reading {
		for _, name := range slices.Sorted(maps.Keys(*m)) {
			value := (*m)[name]
			c.texts(&name, &value)
		}
		return
	}
	*m = make(M, size)
	for range size {
		var name, value string
		c.texts(&name, &value)
		(*m)[name] = value
	}
}

func describeOwner(c *codec, o *sources.Owner) {
	text(c, &o.Kind)
	c.texts(&o.Name, &o.ID, &o.FirstName, &o.LastName, &o.UserName)
	c.flag(&o.Inactive)
	pairs(c, &o.Attributes)
}

func describeApp(c *codec, a *sources.App) {
	c.texts(&a.Name, &a.ID, &a.CallbackURL)
	c.flag(&a.Revoked)
	pairs(c, &a.Attributes)
}

// describeKey covers what is the key's own.
func describeKey(c *codec, r *sources.Record) {
	c.secret(&r.Key)
	c.secret(&r.Secret)
	c.flag(&r.Revoked)
	list(c, &r.Products, func(c *codec, g *sources.Grant) {
		text(c, &g.Product)
		text(c, &g.Status)
	})
	list(c, &r.Scopes, text[string])
	pairs(c, &r.Attributes)
	c.time(&r.ExpiresAt)
	number(c, &r.Lifetime)
}

func describeRecord(c *codec, r *sources.Record) {
	describeOwner(c, &r.Owner)
	describeApp(c, &r.App)
	describeKey(c, r)
	describeOrigin(c, &r.Origin)
	c.flag(&r.LeftOut)
	list(c, &r.Warnings, describeProblem)
	invalid := r.Problem != nil
	if c.flag(&invalid); invalid {
		if c.reading {
			r.Problem = new(sources.Problem)
		}
		describeProblem(c, r.Problem)
	}
}

func describeOrigin(c *codec, o *sources.Origin) {
	c.texts(&o.File, &o.ID)
	number(c, &o.Line)
}

func describeProblem(c *codec, p *sources.Problem) {
	text(c, &p.Reason)
	c.texts(&p.Field, &p.Message)
}

func describeItem(c *codec, i *Item) {
	describeOrigin(c, &i.Origin)
	c.texts(&i.Key, &i.Owner, &i.App)
	text(c, &i.OwnerKind)
	text(c, &i.Outcome)
	describeProblem(c, &i.Problem)
	list(c, &i.Warnings, describeProblem)
	list(c, &i.Changes, func(c *codec, change *Change) {
		text(c, &change.On)
		c.texts(&change.Field, &change.From, &change.To)
	})
}

// describeOrgOwner covers what the planner compares. An update reads the owner anew.
func describeOrgOwner(c *codec, o *apigee.Owner) {
	c.texts(&o.DeveloperID, &o.Status)
	pairs(c, &o.Attributes)
}

func describeOrgApp(c *codec, a *apigee.App) {
	c.texts(&a.Name, &a.Status, &a.CallbackURL)
	number(c, &a.CreatedAt)
	pairs(c, &a.Attributes)
	list(c, &a.Keys, func(c *codec, k *apigee.Key) {
		c.secret(&k.Key)
		c.secret(&k.Secret)
		text(c, &k.Status)
		list(c, &k.Products, func(c *codec, g *apigee.Grant) {
			text(c, &g.Product)
			text(c, &g.Status)
		})
		list(c, &k.Scopes, text[string])
		pairs(c, &k.Attributes)
		number(c, &k.IssuedAt)
		number(c, &k.ExpiresAt)
	})
}

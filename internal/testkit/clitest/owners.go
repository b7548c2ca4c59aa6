package clitest

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
)

// Key is the value of the key that Owners makes of name.
func Key(name string) string {
	sum := sha256.Sum256([]byte(name))
	return fmt.Sprintf("%s-%x", name, sum[:12])
}

// Owners describes an org or a source, one key a line:
//
//	ada@example.com/shop/first: gold, silver:revoked, status=revoked, attr.tier=2
//	billing/invoices/second: app_status=revoked, expires_at=2090-01-01
//
// A line has OWNER/APP/KEY and then products, and fields by their names in the
// native format. An owner without "@" is an AppGroup. A path may end early, for
// an empty app or owner. It panics on a line that it cannot read.
func Owners(lines ...string) []sim.Owner {
	var owners []sim.Owner
	for _, line := range lines {
		path, fields, _ := strings.Cut(line, ": ")
		target := addPath(&owners, strings.Split(path, "/"))
		for field := range strings.SplitSeq(fields, ", ") {
			if name, value, isPair := strings.Cut(field, "="); isPair {
				target.setField(name, value)
			} else {
				target.addProduct(field)
			}
		}
	}
	return owners
}

// A lineTarget is what the fields of one line apply to.
type lineTarget struct {
	owner *sim.Owner
	app   *sim.App
	key   *sim.Key
}

// addPath adds the key, and its owner and app if they are new. Where the path ends early,
// the target has an app or key that belongs to nobody.
func addPath(owners *[]sim.Owner, names []string) lineTarget {
	target := lineTarget{app: &sim.App{}, key: &sim.Key{}}
	target.owner = findOrAdd(owners, newOwner(names[0]), func(o sim.Owner) bool { return o.Name == names[0] })
	if len(names) > 1 {
		app := sim.App{Name: names[1]}
		target.app = findOrAdd(&target.owner.Apps, app, func(a sim.App) bool { return a.Name == app.Name })
	}
	if len(names) > 2 {
		key := sim.Key{Key: Key(names[2]), Secret: Key("secret-of-" + names[2])}
		target.app.Keys = append(target.app.Keys, key)
		target.key = &target.app.Keys[len(target.app.Keys)-1]
	}
	return target
}

func newOwner(name string) sim.Owner {
	user, _, isEmail := strings.Cut(name, "@")
	if !isEmail {
		return sim.Owner{Kind: sim.AppGroup, Name: name}
	}
	return sim.Owner{Name: name, Person: sim.Person{FirstName: user, LastName: "Client", UserName: user}}
}

func findOrAdd[T any](list *[]T, fresh T, matches func(T) bool) *T {
	i := slices.IndexFunc(*list, matches)
	if i < 0 {
		i = len(*list)
		*list = append(*list, fresh)
	}
	return &(*list)[i]
}

// addProduct reads NAME or NAME:STATUS.
func (t lineTarget) addProduct(field string) {
	product, status, _ := strings.Cut(field, ":")
	if product != "" {
		t.key.Products = append(t.key.Products, sim.Grant{Product: product, Status: sim.Status(status)})
	}
}

func (t lineTarget) setField(name, value string) {
	name, attribute, _ := strings.Cut(name, ".")
	setAttribute := func(attributes *map[string]string) {
		if *attributes == nil {
			*attributes = map[string]string{}
		}
		(*attributes)[attribute] = value
	}

	switch name {
	case "owner_status":
		t.owner.Status = sim.Status(value)
	case "owner_attr":
		setAttribute(&t.owner.Attributes)
	case "app_status":
		t.app.Status = sim.Status(value)
	case "app_attr":
		setAttribute(&t.app.Attributes)
	case "callback_url":
		t.app.CallbackURL = value
	case "status":
		t.key.Status = sim.Status(value)
	case "attr":
		setAttribute(&t.key.Attributes)
	case "secret":
		t.key.Secret = Key(value)
	case "scopes":
		t.key.Scopes = strings.Split(value, ";")
	case "expires_at":
		expiresAt, err := time.Parse(time.DateOnly, value)
		if err != nil {
			panic(err)
		}
		t.key.ExpiresAt = expiresAt
	default:
		panic("no such field: " + name)
	}
}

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
func Owners(lines ...string) (owners []sim.Owner) {
	for _, line := range lines {
		path, fields, _ := strings.Cut(line, ": ")
		names := strings.Split(path, "/")
		owner, app, key := ownerNamed(&owners, names[0]), &sim.App{}, &sim.Key{}
		if len(names) > 1 {
			app = findOrAdd(&owner.Apps, sim.App{Name: names[1]}, func(a sim.App) bool { return a.Name == names[1] })
		}
		if len(names) > 2 {
			app.Keys = append(app.Keys, sim.Key{Key: Key(names[2]), Secret: Key("secret-of-" + names[2])})
			key = &app.Keys[len(app.Keys)-1]
		}
		for field := range strings.SplitSeq(fields, ", ") {
			if name, value, isPair := strings.Cut(field, "="); isPair {
				setField(owner, app, key, name, value)
			} else if product, status, _ := strings.Cut(field, ":"); product != "" {
				key.Products = append(key.Products, sim.Grant{Product: product, Status: sim.Status(status)})
			}
		}
	}
	return owners
}

func ownerNamed(owners *[]sim.Owner, name string) *sim.Owner {
	owner := sim.Owner{Kind: sim.AppGroup, Name: name}
	if user, _, isEmail := strings.Cut(name, "@"); isEmail {
		owner = sim.Owner{Name: name, Person: sim.Person{FirstName: user, LastName: "Client", UserName: user}}
	}
	return findOrAdd(owners, owner, func(o sim.Owner) bool { return o.Name == name })
}

func findOrAdd[T any](list *[]T, fresh T, matches func(T) bool) *T {
	if !slices.ContainsFunc(*list, matches) {
		*list = append(*list, fresh)
	}
	return &(*list)[slices.IndexFunc(*list, matches)]
}

func setField(owner *sim.Owner, app *sim.App, key *sim.Key, name, value string) {
	name, attribute, _ := strings.Cut(name, ".")
	setAttribute := func(attributes *map[string]string) {
		if *attributes == nil {
			*attributes = map[string]string{}
		}
		(*attributes)[attribute] = value
	}
	switch name {
	case "owner_status":
		owner.Status = sim.Status(value)
	case "owner_attr":
		setAttribute(&owner.Attributes)
	case "app_status":
		app.Status = sim.Status(value)
	case "app_attr":
		setAttribute(&app.Attributes)
	case "callback_url":
		app.CallbackURL = value
	case "status":
		key.Status = sim.Status(value)
	case "attr":
		setAttribute(&key.Attributes)
	case "secret":
		key.Secret = Key(value)
	case "scopes":
		key.Scopes = strings.Split(value, ";")
	case "expires_at":
		var err error
		if key.ExpiresAt, err = time.Parse(time.DateOnly, value); err != nil {
			panic(err)
		}
	default:
		panic("no such field: " + name)
	}
}

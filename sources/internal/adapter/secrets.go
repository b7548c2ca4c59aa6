package adapter

import (
	"maps"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee/limits"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

// Secrets are the keys and secrets of one item of a listing. People paste them
// into names, descriptions and tags, from where they would reach reports.
type Secrets []sources.Secret

func (s Secrets) occurIn(text string) bool { return scrub.Reveals(text, s...) }

// Safe returns text, or "" if it holds one of the secrets.
func (s Secrets) Safe(text string) string {
	if s.occurIn(text) {
		return ""
	}
	return text
}

// Fields deletes the fields that are empty or hold a secret, and returns the rest.
func (s Secrets) Fields(fields map[string]string) map[string]string {
	maps.DeleteFunc(fields, func(name, value string) bool { return s.Safe(value) == "" || s.occurIn(name) })
	return fields
}

// Attributes merges the sets, earlier ones first, as far as Apigee has room,
// and warns on r of what is left out. A gateway's labels are not worth losing a key over.
func (s Secrets) Attributes(r *sources.Record, sets ...map[string]string) map[string]string {
	attributes := map[string]string{}
	leaveOut := func(name, why string) {
		Warn(r, reason.NotCarried, "attributes", "The attribute %q is left out: %s.", name, why)
	}
	for _, set := range sets {
		for _, name := range slices.Sorted(maps.Keys(set)) {
			value := set[name]
			switch {
			case value == "":
				continue
			case s.occurIn(name):
				leaveOut("…", "its name holds the key")
			case s.occurIn(value):
				leaveOut(name, "it holds the key")
			case attributes[name] != "":
				leaveOut(name, "another has that name")
			case len(value) > limits.AttributeValueBytes:
				leaveOut(name, "it is longer than the 2 KB that Apigee takes")
			case len(attributes) == limits.Attributes:
				leaveOut(name, "Apigee takes only 18")
			default:
				attributes[name] = value
			}
		}
	}
	if len(attributes) == 0 {
		return nil
	}
	return attributes
}

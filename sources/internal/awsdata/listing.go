package awsdata

import (
	"cmp"
	"context"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// The CLI says "items" and the wire "item". --query items leaves a bare array,
// and get-api-key one key alone.
var lists = []string{"items[]", "item[]", "[]", input.Document}

func at(list, name string) string { return strings.TrimPrefix(list+"."+name, ".") }

func detectListing(shape *input.Shape) bool {
	for _, list := range lists {
		dated := shape.HasAny(at(list, "createdDate"), at(list, "stageKeys"))
		wrapped := strings.HasPrefix(list, "item") && shape.Has(at(list, "value"), at(list, "id"))
		if shape.Has(at(list, "enabled")) && (dated || wrapped) && !shape.HasAny(at(list, "key"), at(list, "consumerKey")) ||
			shape.Text(at(list, "type")) == "API_KEY" && shape.Has(at(list, "id"), at(list, "value")) || shape.Has(at(list, "apiStages")) {
			return true
		}
	}
	return false
}

// aboutPlans explains a file that one of the usage plan commands wrote.
func aboutPlans(f *input.File) error {
	for _, list := range lists {
		switch shape := f.Shape(); {
		case shape.Text(at(list, "type")) == "API_KEY" && !shape.Has(at(list, "enabled")):
			return f.Errorf(0, "get-usage-plan-keys output is not read: it does not say which keys are disabled, so they would arrive live. %s", advice)
		case shape.Has(at(list, "apiStages")):
			return f.Errorf(0, "get-usage-plans output is not read: it holds no keys, nor which key is in which plan. %s", advice)
		}
	}
	return nil
}

// A listing is a file of get-api-keys output.
type listing struct {
	*input.File
	pages *adapter.Pages
}

type listedKey struct {
	ID, Name, Description, CustomerID input.Text
	Enabled, CreatedDate              input.Text
	Value                             sources.Secret
	Tags                              map[string]input.Text
	StageKeys                         []string
	// These two belong to a page.
	NextToken, Position input.Text
}

func (l listing) survey(ctx context.Context, names *adapter.Names, sink sources.Sink) error {
	var entries, valueless int
	err := l.walk(ctx, func(more bool) { l.pages.Note(l.File, "", more) }, func(k Key) error {
		names.Note(k.Claim())
		if entries++; k.Problem != nil && k.Problem.Field == "value" {
			valueless++
		}
		return nil
	})
	switch {
	case err != nil:
		return err
	case entries == 0:
		warnOfNoKeys(l.File, sink)
	case valueless == entries:
		return l.Errorf(0, "no entry holds a key's value, and an id is not the key. %s", advice)
	default:
		sink.Warn(*adapter.Problem(reason.NotCarried, "products",
			"%s does not say which usage plans its keys are in, and --product goes on every key, even one that is in none. Read aws:REGION to get each key's plans.", l.Name))
	}
	return nil
}

func (l listing) each(ctx context.Context, visit func(Key) error) error {
	return l.walk(ctx, func(bool) {}, visit)
}

func (l listing) walk(ctx context.Context, page func(more bool), visit func(Key) error) error {
	return l.Walk(func(v input.Value) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		var listed listedKey
		err := v.Decode(&listed)
		if v.Path == input.Document && listed.ID == "" && listed.Value.IsZero() && err == nil {
			page(cmp.Or(listed.NextToken, listed.Position) != "")
			return nil
		}
		k := listed.key(err)
		k.Origin = sources.Origin{File: l.Name, Line: v.Line}
		return visit(k)
	}, lists...)
}

func (l listedKey) key(decodeErr error) Key {
	k := Key{
		ID: string(l.ID), Name: string(l.Name), Description: string(l.Description), CustomerID: string(l.CustomerID),
		Value: l.Value, StageKeys: l.StageKeys, Tags: map[string]string{},
	}
	// The date only ranks keys of one name, and the id does where it cannot be read.
	k.Created, _ = input.Dates{}.Parse(string(l.CreatedDate))
	for name, value := range l.Tags {
		k.Tags[name] = string(value)
	}
	if decodeErr != nil {
		k.Problem = adapter.Malformed(decodeErr)
		return k
	}
	if k.Problem = adapter.CheckKey("value", l.Value, advice, k.ID); k.Problem != nil {
		k.Value = sources.Secret{}
		return k
	}
	// ParseStatus calls an unknown word Off, but a file that lost the field must not revoke every key.
	status, err := input.ParseStatus(string(l.Enabled))
	if k.Enabled = status == input.On; err != nil || status == input.Unstated {
		k.Problem = adapter.Problem(reason.InvalidStatus, "enabled", "The entry does not say whether the key is enabled. Set enabled to true or false. %s", advice)
	}
	return k
}

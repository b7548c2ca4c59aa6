package aws

import (
	"context"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// itemPaths are where a listing has its items. The CLI says "items" and the wire
// "item". --query items leaves a bare array, and get-api-key one key alone.
var itemPaths = []string{"items[]", "item[]", "[]", input.Document}

// detectListing also accepts the output of the usage plan commands, so that it can be explained.
func detectListing(shape *input.Shape) bool {
	for _, path := range itemPaths {
		item := adapter.ItemShape{Shape: shape, Path: path}
		if isAPIKey(item) || isUsagePlanKey(item) || isUsagePlan(item) {
			return true
		}
	}
	return false
}

func isAPIKey(item adapter.ItemShape) bool {
	// AWS calls the key "value". One that goes by another name is in somebody's own file.
	if !item.Has("enabled") || item.HasAny("key", "consumerKey") {
		return false
	}
	inAWSWrapper := strings.HasPrefix(item.Path, "item") && item.Has("value", "id")
	return inAWSWrapper || item.HasAny("createdDate", "stageKeys")
}

// isUsagePlanKey accepts an item without its value only if no other member could hold a key.
func isUsagePlanKey(item adapter.ItemShape) bool {
	if item.Text("type") != "API_KEY" || !item.Has("id") {
		return false
	}
	return item.Has("value") || hasOnly(item, "id", "type", "name")
}

// isUsagePlan also knows a plan that covers no stage, by its limits.
func isUsagePlan(item adapter.ItemShape) bool {
	if item.Has("apiStages") {
		return true
	}
	hasPlanLimits := item.HasAny("quota.period", "throttle.burstLimit")
	return hasPlanLimits && hasOnly(item, "id", "name", "description", "quota", "throttle", "productCode", "tags")
}

func hasOnly(item adapter.ItemShape, members ...string) bool {
	for _, name := range item.Shape.Names(item.Path) {
		isName := func(member string) bool { return strings.EqualFold(member, name) }
		if !slices.ContainsFunc(members, isName) {
			return false
		}
	}
	return true
}

// refuseUsagePlanOutput says why f is not read, if one of the usage plan commands wrote it.
func refuseUsagePlanOutput(f *input.File) error {
	for _, path := range itemPaths {
		item := adapter.ItemShape{Shape: f.Shape(), Path: path}
		switch {
		case isUsagePlanKey(item) && !item.Has("value"):
			return f.Errorf(0, "get-usage-plan-keys output is not read: "+
				"it holds no key's value, and an id is not the key. %s", exportAdvice)
		case item.Text("type") == "API_KEY" && !item.Has("enabled"):
			return f.Errorf(0, "get-usage-plan-keys output is not read: "+
				"it does not say which keys are disabled, so they would arrive live. %s", exportAdvice)
		case isUsagePlan(item):
			return f.Errorf(0, "get-usage-plans output is not read: "+
				"it holds no keys, nor which key is in which plan. %s", exportAdvice)
		}
	}
	return nil
}

// A listing is a file of get-api-keys output.
type listing struct {
	*input.File
	pages *adapter.Pages
}

func (l listing) survey(ctx context.Context, names *adapter.Names, sink sources.Sink) error {
	var keys, withoutValue int
	notePage := func(more bool) { l.pages.Note(l.File, "", more) }
	err := l.walk(ctx, notePage, func(key apiKey) error {
		names.Note(key.claim())
		keys++
		if key.problem != nil && key.problem.Field == "value" {
			withoutValue++
		}
		return nil
	})
	if err != nil {
		return err
	}

	if keys == 0 {
		warnOfNoKeys(l.File, sink)
		return nil
	}
	if withoutValue == keys {
		return l.Errorf(0, "no entry holds a key's value, and an id is not the key. %s", exportAdvice)
	}
	adapter.WarnSource(sink, reason.NotCarried, "products", "%s does not say which usage plans its keys are in, "+
		"and --product goes on every key, even one that is in none. Read aws:REGION to get each key's plans.", l.Name)
	return nil
}

func (l listing) eachKey(ctx context.Context, visit func(apiKey) error) error {
	return l.walk(ctx, func(bool) {}, visit)
}

// walk visits each key, and after the keys of a page says whether more pages follow.
func (l listing) walk(ctx context.Context, visitPage func(more bool), visitKey func(apiKey) error) error {
	return l.Walk(func(value input.Value) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		var listed listedKey
		decodeErr := value.Decode(&listed)

		// A document is either one key alone, or the page around a list.
		holdsNoKey := listed.ID == "" && listed.Value.IsZero() && decodeErr == nil
		if value.Path == input.Document && holdsNoKey {
			visitPage(listed.NextToken != "" || listed.Position != "")
			return nil
		}
		key := listed.apiKey(decodeErr)
		key.origin = sources.Origin{File: l.Name, Line: value.Line}
		return visitKey(key)
	}, itemPaths...)
}

// A listedKey is a key as get-api-keys prints it.
type listedKey struct {
	ID          input.Text
	Name        input.Text
	Description input.Text
	CustomerID  input.Text
	Enabled     input.Text
	CreatedDate input.Text
	Value       sources.Secret
	Tags        map[string]input.Text
	StageKeys   []string

	// These two belong to a page.
	NextToken input.Text
	Position  input.Text
}

func (l listedKey) apiKey(decodeErr error) apiKey {
	key := apiKey{
		id:          string(l.ID),
		name:        string(l.Name),
		description: string(l.Description),
		customerID:  string(l.CustomerID),
		value:       l.Value,
		stageKeys:   l.StageKeys,
		tags:        map[string]string{},
	}
	// The date only ranks keys of one name, and the id does where it cannot be read.
	key.created, _ = input.Dates{}.Parse(string(l.CreatedDate))
	for name, value := range l.Tags {
		key.tags[name] = string(value)
	}

	if decodeErr != nil {
		key.problem = adapter.Malformed(decodeErr)
		return key
	}
	key.problem = adapter.CheckKey("value", l.Value, exportAdvice, key.id)
	if key.problem != nil {
		key.value = sources.Secret{}
		return key
	}

	// A file that lost the field must not revoke every key, so that is a problem too.
	status, err := input.ParseStatus(string(l.Enabled))
	key.enabled = status == input.On
	if err != nil || status == input.Unstated {
		key.problem = adapter.Problem(reason.InvalidStatus, "enabled",
			"The entry does not say whether the key is enabled. Set enabled to true or false. %s", exportAdvice)
	}
	return key
}

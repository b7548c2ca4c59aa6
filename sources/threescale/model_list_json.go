package threescale

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

// A jsonDocument is what a document holds beside its list.
type jsonDocument struct {
	// One of these two is set if the document is a single application.
	Application json.RawMessage
	PlanID      input.Text `json:"plan_id"`

	Metadata struct {
		CurrentPage  input.Text `json:"current_page"`
		TotalPages   input.Text `json:"total_pages"`
		TotalEntries input.Text `json:"total_entries"`
	}
}

func (v visitor) walkJSON(f *input.File) error {
	// A bare array is the toolbox's list of applications.
	paths := []string{"[]", input.Document}
	for _, list := range listNames {
		paths = append(paths, string(list)+"[]")
	}

	var current page
	return f.Walk(func(value input.Value) error {
		origin := sources.Origin{File: f.Name, Line: value.Line}
		if value.Path != input.Document {
			current.list = cmp.Or(listName(strings.TrimSuffix(value.Path, "[]")), applicationList)
			current.items++
			return v.visitJSON(current.list, value, origin)
		}

		var document jsonDocument
		if err := value.Decode(&document); err != nil {
			return f.Errorf(value.Line, "%w", err)
		}
		if document.Application != nil || document.PlanID != "" {
			return v.visitJSON(applicationList, value, origin)
		}
		if current.list == "" {
			// An empty page has no item to say which list it is.
			current.list = listIn(f.Shape())
		}
		current.number = parseTotal(string(document.Metadata.CurrentPage))
		current.totalPages = parseTotal(string(document.Metadata.TotalPages))
		current.totalItems = parseTotal(string(document.Metadata.TotalEntries))
		v.endPage(current)
		current = page{}
		return nil
	}, paths...)
}

// listIn returns the list that a file has, or "".
func listIn(shape *input.Shape) listName {
	for _, list := range listNames {
		if shape.Has(string(list)) {
			return list
		}
	}
	return ""
}

func (v visitor) visitJSON(list listName, value input.Value, origin sources.Origin) error {
	value = unwrap(value)
	if list != applicationList {
		// What is missing from a damaged item shows on the applications that refer to it.
		_ = v.visitReferenced(list, value.Decode)
		return nil
	}
	if v.application == nil {
		return nil
	}
	app := application{origin: origin, customFields: customFieldsOf(value)}
	app.decodeErr = value.Decode(&app)
	return v.application(app)
}

// unwrap takes an item out of the object with one member, such as "application", that the API puts around it.
func unwrap(value input.Value) input.Value {
	var wrapper map[string]json.RawMessage
	err := value.Decode(&wrapper)
	if err == nil && len(wrapper) == 1 {
		for _, inner := range wrapper {
			value.Raw = inner
		}
	}
	return value
}

// builtInMembers are an application's own. JSON puts custom fields among them.
var builtInMembers = strings.Fields(`
	id name description state enabled created_at updated_at redirect_url
	account_id user_account_id org_name service_id service_name plan_id plan_name
	user_key application_id client_id client_secret provider_verification_key keys app_id app_key application_key
	first_traffic_at first_daily_traffic_at end_user_required`)

// customFieldsOf returns an application's scalar members that are not built in.
func customFieldsOf(value input.Value) map[string]string {
	var members map[string]json.RawMessage
	_ = value.Decode(&members) // decoding the application reports an item that is no object

	fields := map[string]string{}
	for name, raw := range members {
		if slices.Contains(builtInMembers, name) {
			continue
		}
		var text input.Text
		if err := json.Unmarshal(raw, &text); err == nil {
			fields[name] = string(text)
		}
	}
	return fields
}

// UnmarshalJSON reads a list of plain values, or the list of keys.json.
func (k *appKeys) UnmarshalJSON(data []byte) error {
	if err := json.Unmarshal(data, &k.Values); err == nil {
		return nil
	}

	k.Values = nil
	var wrapped []struct {
		Key struct{ Value sources.Secret }
	}
	if err := json.Unmarshal(data, &wrapped); err != nil {
		return err
	}
	for _, item := range wrapped {
		k.Values = append(k.Values, item.Key.Value)
	}
	return nil
}

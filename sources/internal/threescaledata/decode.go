package threescaledata

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

// A Visitor receives the entries of 3scale's lists. Nil members skip their kind.
type Visitor struct {
	Application func(Application) error
	Account     func(Account)
	User        func(User)
	Service     func(Service)
	Plan        func(Plan)
	// Page follows the entries of each list.
	Page func(Page)
}

// A Page describes one reply. The totals are 0 where it is the only one.
type Page struct {
	// List is "applications", "accounts", "users", "services" or "plans".
	List                     string
	Entries                  int
	TotalPages, TotalEntries int
}

var lists = []string{"applications", "accounts", "users", "services", "plans"}

// Walk reads JSON or XML, of any number of documents in a row.
func (v Visitor) Walk(f *input.File) error {
	if f.Shape().Syntax == input.XML {
		return v.walkXML(f)
	}
	// A bare array is the toolbox's, and a Document may be one application.
	paths := []string{"[]", input.Document}
	for _, list := range lists {
		paths = append(paths, list+"[]")
	}
	var page Page
	return f.Walk(func(value input.Value) error {
		origin := sources.Origin{File: f.Name, Line: value.Line}
		if value.Path != input.Document {
			page.List = cmp.Or(strings.TrimSuffix(value.Path, "[]"), "applications")
			page.Entries++
			return v.visitJSON(page.List, value, origin)
		}
		var rest struct {
			Application json.RawMessage
			PlanID      input.Text `json:"plan_id"`
			Metadata    struct {
				TotalPages   input.Text `json:"total_pages"`
				TotalEntries input.Text `json:"total_entries"`
			}
		}
		if err := value.Decode(&rest); err != nil {
			return f.Errorf(value.Line, "%w", err)
		}
		if rest.Application != nil || rest.PlanID != "" {
			return v.visitJSON("applications", value, origin)
		}
		if i := slices.IndexFunc(lists, func(list string) bool { return f.Shape().Has(list) }); i >= 0 {
			page.List = cmp.Or(page.List, lists[i])
		}
		v.endPage(page, string(rest.Metadata.TotalPages), string(rest.Metadata.TotalEntries))
		page = Page{}
		return nil
	}, paths...)
}

func (v Visitor) endPage(page Page, totalPages, totalEntries string) {
	page.TotalPages, _ = strconv.Atoi(totalPages)
	page.TotalEntries, _ = strconv.Atoi(totalEntries)
	if v.Page != nil && page.List != "" {
		v.Page(page)
	}
}

func (v Visitor) visitJSON(list string, value input.Value, origin sources.Origin) error {
	// 3scale wraps each entry in an object with one member, such as "application".
	var wrapper map[string]json.RawMessage
	if value.Decode(&wrapper) == nil && len(wrapper) == 1 {
		for _, inner := range wrapper {
			value.Raw = inner
		}
	}
	if list != "applications" {
		// What is missing from a damaged entry shows on the applications that refer to it.
		_ = v.visitOther(list, value.Decode)
		return nil
	}
	if v.Application == nil {
		return nil
	}
	a := Application{Origin: origin, Custom: map[string]string{}}
	a.Damage = value.Decode(&a)
	var members map[string]json.RawMessage
	_ = value.Decode(&members) // Damage already tells of an entry that is no object
	for name, raw := range members {
		var text input.Text
		if !slices.Contains(builtIn, name) && json.Unmarshal(raw, &text) == nil {
			a.Custom[name] = string(text)
		}
	}
	return v.Application(a)
}

// builtIn lists an application's own members. JSON puts custom fields among them.
var builtIn = strings.Fields(`id name description state enabled created_at updated_at redirect_url account_id user_account_id org_name
	service_id service_name plan_id plan_name user_key application_id client_id client_secret provider_verification_key keys
	app_id app_key application_key first_traffic_at first_daily_traffic_at end_user_required`)

func (v Visitor) visitOther(list string, decode func(any) error) error {
	switch list {
	case "accounts":
		return visit(decode, v.Account)
	case "users":
		return visit(decode, v.User)
	case "services":
		return visit(decode, v.Service)
	}
	return visit(decode, v.Plan)
}

func visit[T any](decode func(any) error, visitor func(T)) error {
	var value T
	err := decode(&value)
	if visitor != nil {
		visitor(value)
	}
	return err
}

// UnmarshalJSON reads the list of keys.json, or a list of plain values.
func (k *AppKeys) UnmarshalJSON(data []byte) error {
	if json.Unmarshal(data, &k.Values) == nil {
		return nil
	}
	var wrapped []struct {
		Key struct{ Value sources.Secret }
	}
	k.Values = nil
	if err := json.Unmarshal(data, &wrapped); err != nil {
		return err
	}
	for _, w := range wrapped {
		k.Values = append(k.Values, w.Key.Value)
	}
	return nil
}

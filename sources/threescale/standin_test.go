package threescale_test

import (
	"cmp"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"net/http"
	"strconv"
	"strings"
)

// An application has a UserKey, or an AppID and any number of AppKeys.
type application struct {
	ID, Account, Plan int
	Name, State       string
	UserKey, AppID    string
	AppKeys           []string
	Custom            map[string]string
	// Malformed makes its name a list.
	Malformed bool
}

// An account owns applications.
type account struct {
	ID      int    `json:"id" xml:"id"`
	OrgName string `json:"org_name" xml:"org_name"`
	State   string `json:"state" xml:"state"`
	Users   []user `json:"-" xml:"users>user"`
}

// A user belongs to an account.
type user struct {
	ID       int    `json:"id" xml:"id"`
	Role     string `json:"role" xml:"role"`
	State    string `json:"state" xml:"state"`
	Email    string `json:"email" xml:"email"`
	UserName string `json:"username" xml:"username"`
}

// A service is an API.
type service struct {
	ID   int    `json:"id"`
	Name string `json:"name"`
	// Mode is "1", "2" or "oidc".
	Mode            string `json:"backend_version"`
	ReferrerFilters bool   `json:"referrer_filters_required"`
}

// A plan belongs to a service.
type plan struct {
	ID      int    `json:"id" xml:"id"`
	Name    string `json:"name" xml:"name"`
	Service int    `json:"-" xml:"service_id"`
}

// A standIn answers as 3scale's Account Management API does for one tenant.
type standIn struct {
	Token        string
	Applications []application
	Accounts     []account
	Services     []service
	Plans        []plan
	// NoXML refuses the XML lists, as a proxy may.
	NoXML bool
	// PageSize is 500 by default.
	PageSize int
}

func (p standIn) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	if user, password, _ := req.BasicAuth(); user != p.Token && password != p.Token {
		w.WriteHeader(http.StatusForbidden)
		fmt.Fprint(w, `{"error":"Access denied"}`)
		return
	}
	mux := http.NewServeMux()
	list := func(path string, handler http.HandlerFunc) {
		if !p.NoXML || !strings.HasSuffix(path, ".xml") {
			mux.HandleFunc("GET /admin/api/"+path, handler)
		}
	}
	list("applications.json", servePage(p, "applications", "application", each(p.Applications, p.asJSON)))
	list("applications.xml", servePage(p, "applications", "application", each(p.Applications, p.asXML)))
	list("accounts.json", servePage(p, "accounts", "account", p.Accounts))
	list("accounts.xml", servePage(p, "accounts", "account", p.Accounts))
	list("services.json", servePage(p, "services", "service", p.Services))
	list("application_plans.json", servePage(p, "plans", "application_plan", p.Plans))
	list("accounts/{account}/users.json", func(w http.ResponseWriter, req *http.Request) {
		owner := find(p.Accounts, func(a account) bool { return strconv.Itoa(a.ID) == req.PathValue("account") })
		servePage(p, "users", "user", owner.Users)(w, req)
	})
	list("accounts/{account}/applications/{id}/keys.json", func(w http.ResponseWriter, req *http.Request) {
		a := find(p.Applications, func(a application) bool { return strconv.Itoa(a.ID) == req.PathValue("id") })
		keys := each(a.AppKeys, func(key string) any { return map[string]any{"key": map[string]string{"value": key}} })
		_ = json.NewEncoder(w).Encode(map[string]any{"keys": keys})
	})
	mux.ServeHTTP(w, req)
}

func (p standIn) planOf(a application) plan {
	return find(p.Plans, func(each plan) bool { return each.ID == a.Plan })
}

func (p standIn) asJSON(a application) any {
	api := find(p.Services, func(s service) bool { return s.ID == p.planOf(a).Service })
	fields := map[string]any{
		"id": a.ID, "name": a.Name, "state": a.State, "enabled": true, "account_id": a.Account, "service_id": api.ID, "plan_id": a.Plan,
		"created_at": "2024-03-01T10:00:00Z", "first_traffic_at": nil, "links": []map[string]string{{"rel": "self"}},
	}
	if a.Malformed {
		fields["name"] = []string{a.Name}
	}
	switch api.Mode {
	case "1":
		fields["user_key"], fields["provider_verification_key"] = a.UserKey, fmt.Sprintf("%032x", a.ID)
	case "oidc":
		fields["client_id"], fields["client_secret"], fields["redirect_url"] = a.AppID, a.AppKeys[0], "https://app.example.com/back"
		fallthrough
	default:
		fields["application_id"] = a.AppID
	}
	for name, value := range a.Custom {
		fields[name] = value
	}
	return fields
}

func (p standIn) asXML(a application) any {
	type keys struct {
		Key []string `xml:"key"`
	}
	element := struct {
		ID      int    `xml:"id"`
		State   string `xml:"state"`
		Account int    `xml:"user_account_id"`
		Service int    `xml:"service_id"`
		UserKey string `xml:"user_key,omitempty"`
		AppID   string `xml:"application_id,omitempty"`
		Keys    *keys  `xml:"keys"`
		Plan    plan   `xml:"plan"`
		Name    string `xml:"name"`
	}{a.ID, a.State, a.Account, p.planOf(a).Service, a.UserKey, a.AppID, nil, p.planOf(a), a.Name}
	if a.AppID != "" {
		element.Keys = &keys{a.AppKeys}
	}
	return element
}

// servePage answers with one page of a list. The totals appear only if there are several.
func servePage[T any](p standIn, list, element string, all []T) http.HandlerFunc {
	return func(w http.ResponseWriter, req *http.Request) {
		number, _ := strconv.Atoi(cmp.Or(req.FormValue("page"), "1"))
		size := cmp.Or(p.PageSize, 500)
		page, pages := all[min((number-1)*size, len(all)):min(number*size, len(all))], (len(all)+size-1)/size
		if strings.HasSuffix(req.URL.Path, ".json") {
			reply := map[string]any{list: each(page, func(entry T) any { return map[string]T{element: entry} })}
			if pages > 1 {
				reply["metadata"] = map[string]int{"per_page": size, "total_entries": len(all), "total_pages": pages, "current_page": number}
			}
			_ = json.NewEncoder(w).Encode(reply)
			return
		}
		totals := ""
		if pages > 1 {
			totals = fmt.Sprintf(` per_page="%d" total_entries="%d" total_pages="%d" current_page="%d"`, size, len(all), pages, number)
		}
		fmt.Fprintf(w, "%s<%s%s>", xml.Header, list, totals)
		_ = xml.NewEncoder(w).EncodeElement(page, xml.StartElement{Name: xml.Name{Local: element}})
		fmt.Fprintf(w, "</%s>", list)
	}
}

func each[T any](all []T, convert func(T) any) []any {
	converted := make([]any, len(all))
	for i, value := range all {
		converted[i] = convert(value)
	}
	return converted
}

func find[T any](all []T, match func(T) bool) (found T) {
	for _, value := range all {
		if match(value) {
			return value
		}
	}
	return found
}

package azure_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"
)

// resourceID names the service.
const resourceID = "/subscriptions/11111111-2222-3333-4444-555555555555/resourceGroups/apis/providers/Microsoft.ApiManagement/service/shop"

// A subscription has two keys.
type subscription struct {
	Name, DisplayName string
	// User is a user's name, and Scope a path below the service, such as /products/gold.
	User, Scope              string
	State, ExpirationDate    string
	PrimaryKey, SecondaryKey string
	Workspace                string
	// Malformed makes its displayName a list.
	Malformed bool
	// Deleted makes it go between the list and listSecrets.
	Deleted bool
}

// A user owns subscriptions.
type user struct{ Name, Email, FirstName, LastName, State string }

// A product is what most subscriptions are scoped to.
type product struct{ Name, DisplayName, Workspace string }

// A standIn answers as Azure Resource Manager does for one API Management service.
type standIn struct {
	Token         string
	Subscriptions []subscription
	Users         []user
	Products      []product
	// Without Workspaces, the service is of a tier that refuses to list them.
	Workspaces []string
	// ReadOnly makes the token that of a role that may not call listSecrets.
	ReadOnly bool
	// PageSize is 100 by default.
	PageSize int
}

// isRead accepts the one POST that changes nothing.
func isRead(req *http.Request) bool {
	return req.Method == http.MethodPost && strings.HasSuffix(req.URL.Path, "/listSecrets")
}

func (s standIn) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	version := req.FormValue("api-version")
	switch {
	case req.Header.Get("Authorization") != "Bearer "+s.Token:
		refuse(w, http.StatusUnauthorized, "InvalidAuthenticationToken")
		return
	case version == "" || strings.Contains(req.URL.Path, "/workspaces") && version < "2024":
		refuse(w, http.StatusBadRequest, "InvalidApiVersionParameter")
		return
	}
	mux := http.NewServeMux()
	for _, base := range []string{resourceID, resourceID + "/workspaces/{workspace}"} {
		mux.HandleFunc("GET "+base+"/subscriptions", s.listSubscriptions)
		mux.HandleFunc("POST "+base+"/subscriptions/{sid}/listSecrets", s.listSecrets)
		mux.HandleFunc("GET "+base+"/products", s.listProducts)
	}
	mux.HandleFunc("GET "+resourceID+"/users", s.listUsers)
	mux.HandleFunc("GET "+resourceID+"/workspaces", s.listWorkspaces)
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) { refuse(w, http.StatusNotFound, "ResourceNotFound") })
	mux.ServeHTTP(w, req)
}

type resource struct {
	ID         string         `json:"id"`
	Name       string         `json:"name"`
	Properties map[string]any `json:"properties"`
}

func (s standIn) listSubscriptions(w http.ResponseWriter, req *http.Request) {
	var all []resource
	for _, sub := range s.Subscriptions {
		properties := map[string]any{"scope": resourceID + sub.Scope, "state": sub.State, "createdDate": "2024-03-01T10:00:00.25Z", "expirationDate": nil}
		if sub.User != "" {
			properties["ownerId"] = resourceID + "/users/" + sub.User
		}
		if sub.ExpirationDate != "" {
			properties["expirationDate"] = sub.ExpirationDate
		}
		properties["displayName"] = sub.DisplayName
		if sub.Malformed {
			properties["displayName"] = []string{sub.DisplayName}
		}
		if sub.Workspace == req.PathValue("workspace") {
			all = append(all, resource{Name: sub.Name, Properties: properties})
		}
	}
	s.page(w, req, all)
}

func (s standIn) listSecrets(w http.ResponseWriter, req *http.Request) {
	if s.ReadOnly {
		refuse(w, http.StatusForbidden, "AuthorizationFailed")
		return
	}
	for _, sub := range s.Subscriptions {
		if sub.Name == req.PathValue("sid") && sub.Workspace == req.PathValue("workspace") && !sub.Deleted {
			_ = json.NewEncoder(w).Encode(map[string]string{"primaryKey": sub.PrimaryKey, "secondaryKey": sub.SecondaryKey})
			return
		}
	}
	refuse(w, http.StatusNotFound, "ResourceNotFound")
}

func (s standIn) listProducts(w http.ResponseWriter, req *http.Request) {
	var all []resource
	for _, p := range s.Products {
		if p.Workspace == req.PathValue("workspace") {
			all = append(all, resource{Name: p.Name, Properties: map[string]any{"displayName": p.DisplayName, "state": "published"}})
		}
	}
	s.page(w, req, all)
}

func (s standIn) listUsers(w http.ResponseWriter, req *http.Request) {
	var all []resource
	for _, u := range s.Users {
		all = append(all, resource{Name: u.Name, Properties: map[string]any{"email": u.Email, "firstName": u.FirstName, "lastName": u.LastName, "state": u.State}})
	}
	s.page(w, req, all)
}

func (s standIn) listWorkspaces(w http.ResponseWriter, req *http.Request) {
	if len(s.Workspaces) == 0 {
		refuse(w, http.StatusBadRequest, "MethodNotAllowedInPricingTier")
		return
	}
	var all []resource
	for _, name := range s.Workspaces {
		all = append(all, resource{Name: name})
	}
	s.page(w, req, all)
}

func (s standIn) page(w http.ResponseWriter, req *http.Request, all []resource) {
	from, _ := strconv.Atoi(req.FormValue("$skip"))
	to := min(from+cmp.Or(s.PageSize, 100), len(all))
	value := append([]resource{}, all[from:to]...)
	for i := range value {
		value[i].ID = req.URL.Path + "/" + value[i].Name
	}
	next := ""
	if to < len(all) {
		next = fmt.Sprintf("http://%s%s?api-version=%s&%%24skip=%d", req.Host, req.URL.Path, req.FormValue("api-version"), to)
	}
	_ = json.NewEncoder(w).Encode(map[string]any{"value": value, "count": len(all), "nextLink": next})
}

func refuse(w http.ResponseWriter, status int, code string) {
	w.WriteHeader(status)
	fmt.Fprintf(w, `{"error":{"code":%q,"message":"The request was refused: %[1]s."}}`, code)
}

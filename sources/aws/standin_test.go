package aws_test

import (
	"cmp"
	"encoding/json"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
)

// region is the one that requests must be signed for.
const region = "eu-west-1"

const accessKeyID = "AKIDFORTESTS"

// testCredentials returns an environment that gives the SDK credentials with this session
// token, and keeps it from the user's own files and from the metadata service.
func testCredentials(sessionToken string) map[string]string {
	return map[string]string{
		"AWS_ACCESS_KEY_ID": accessKeyID, "AWS_SECRET_ACCESS_KEY": "not-a-real-secret", "AWS_SESSION_TOKEN": sessionToken,
		"AWS_CONFIG_FILE": os.DevNull, "AWS_SHARED_CREDENTIALS_FILE": os.DevNull, "AWS_EC2_METADATA_DISABLED": "true",
		"AWS_PROFILE": "", "AWS_DEFAULT_PROFILE": "", "AWS_REGION": "", "AWS_DEFAULT_REGION": "", "AWS_CA_BUNDLE": "",
		"AWS_WEB_IDENTITY_TOKEN_FILE": "", "AWS_CONTAINER_CREDENTIALS_FULL_URI": "", "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI": "",
	}
}

type apiKey struct {
	ID          string            `json:"id"`
	Value       string            `json:"value,omitempty"`
	Name        string            `json:"name,omitempty"`
	Description string            `json:"description,omitempty"`
	CustomerID  string            `json:"customerId,omitempty"`
	Enabled     bool              `json:"enabled"`
	CreatedDate int64             `json:"createdDate"`
	StageKeys   []string          `json:"stageKeys,omitempty"`
	Tags        map[string]string `json:"tags,omitempty"`
}

type usagePlan struct {
	ID, Name string
	// Keys are ids.
	Keys     []string
	Quota    int
	NoStages bool
}

// A standIn answers as the management API of AWS API Gateway does for one region of one account.
type standIn struct {
	Keys  []apiKey
	Plans []usagePlan
	// PageSize caps the limit that a request asks for. The default is 500.
	PageSize int
}

func (g standIn) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	signature := req.Header.Get("Authorization")
	if !strings.HasPrefix(signature, "AWS4-HMAC-SHA256 Credential="+accessKeyID+"/") || !strings.Contains(signature, "/"+region+"/apigateway/aws4_request") {
		refuse(w, http.StatusForbidden, "InvalidSignatureException", "The request is not signed for this service and region.")
		return
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /apikeys", g.listKeys)
	mux.HandleFunc("GET /usageplans", g.listPlans)
	mux.HandleFunc("GET /usageplans/{id}/keys", g.listPlanKeys)
	mux.ServeHTTP(w, req)
}

func (g standIn) listKeys(w http.ResponseWriter, req *http.Request) {
	var items []any
	for _, key := range g.Keys {
		if req.FormValue("includeValues") != "true" {
			key.Value = ""
		}
		items = append(items, key)
	}
	g.page(w, req, items)
}

func (g standIn) listPlans(w http.ResponseWriter, req *http.Request) {
	var items []any
	for _, plan := range g.Plans {
		item := map[string]any{"id": plan.ID, "name": plan.Name}
		if !plan.NoStages {
			item["apiStages"] = []map[string]string{{"apiId": "api1", "stage": "prod"}}
		}
		if plan.Quota > 0 {
			item["quota"] = map[string]any{"limit": plan.Quota, "period": "DAY"}
		}
		items = append(items, item)
	}
	g.page(w, req, items)
}

func (g standIn) listPlanKeys(w http.ResponseWriter, req *http.Request) {
	plan := slices.IndexFunc(g.Plans, func(p usagePlan) bool { return p.ID == req.PathValue("id") })
	if plan < 0 {
		refuse(w, http.StatusNotFound, "NotFoundException", "No such usage plan.")
		return
	}
	var items []any
	for _, key := range g.Keys {
		if slices.Contains(g.Plans[plan].Keys, key.ID) {
			items = append(items, map[string]string{"id": key.ID, "type": "API_KEY", "name": key.Name, "value": key.Value})
		}
	}
	g.page(w, req, items)
}

// A position holds characters that have to be escaped.
const positionPrefix = "a+b/c="

func (g standIn) page(w http.ResponseWriter, req *http.Request, items []any) {
	limit, _ := strconv.Atoi(req.FormValue("limit"))
	from, err := strconv.Atoi(strings.TrimPrefix(cmp.Or(req.FormValue("position"), "0"), positionPrefix))
	if err != nil || limit > 500 {
		refuse(w, http.StatusBadRequest, "BadRequestException", "The position or the limit is not valid.")
		return
	}
	to := min(from+min(cmp.Or(limit, 25), cmp.Or(g.PageSize, 500)), len(items))
	reply := struct {
		Item     []any  `json:"item,omitempty"`
		Position string `json:"position,omitempty"`
	}{Item: items[from:to]}
	if to < len(items) {
		reply.Position = positionPrefix + strconv.Itoa(to)
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(reply)
}

func refuse(w http.ResponseWriter, status int, kind, message string) {
	w.Header().Set("X-Amzn-Errortype", kind)
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(map[string]string{"message": message})
}

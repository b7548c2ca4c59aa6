package sim

import (
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

// call is one request on its way through the simulator. Handlers run under the lock,
// and check everything before they change anything.
type call struct {
	request *http.Request
	body    []byte
	orgName string

	// Set on arrival.
	number   int
	route    *route
	path     pathNames
	latency  time.Duration
	fault    fault
	refusal  *apiError
	writesTo *appAddress

	// Set when the call takes effect.
	org    *org
	quirks *Quirks
	denied []string
	now    time.Time
	query  url.Values

	// What the path names, or what the call created.
	owner *owner
	app   *app
	key   *key
}

// standardParameters are those that every Google API takes.
var standardParameters = []string{
	"$.xgafv", "access_token", "alt", "callback", "fields", "key", "oauth_token", "prettyPrint", "quotaUser", "uploadType", "upload_protocol",
}

func (c *call) isWrite() bool { return c.request.Method != http.MethodGet }

func (c *call) run() (reply, *apiError) {
	if len(c.body) > maxBody {
		return reply{}, invalid("Request payload size exceeds the limit: %d bytes.", maxBody)
	}
	if err := c.parseQuery(); err != nil {
		return reply{}, err
	}
	if err := c.require(c.route.permission); err != nil {
		return reply{}, err
	}
	if err := c.resolve(); err != nil {
		return reply{}, err
	}
	return c.route.handle(c)
}

func (c *call) parseQuery() *apiError {
	var err error
	if c.query, err = url.ParseQuery(c.request.URL.RawQuery); err != nil {
		return invalid("Invalid query: %v", err)
	}
	for name, values := range c.query {
		if !slices.Contains(c.route.parameters, name) && !slices.Contains(standardParameters, name) {
			return unknownParameter(name)
		}
		if len(values) > 1 || !validParameter(name, values[0]) {
			return invalid("Invalid value at '%s': %q", name, strings.Join(values, ", "))
		}
	}
	return nil
}

func validParameter(name, value string) bool {
	switch name {
	case "expand", "shallowExpand", "includeCred", "includeCompany":
		return value == "true" || value == "false"
	case "count", "rows", "pageSize":
		n, err := strconv.Atoi(value)
		return err == nil && n >= 0
	case "status", "keyStatus":
		return Status(value) == Approved || Status(value) == Revoked
	}
	return true
}

func (c *call) flag(name string) bool { return c.query.Get(name) == "true" }

func (c *call) require(permission string) *apiError {
	if len(c.denied) > 0 && slices.Contains(c.denied, "apigee."+permission) {
		return forbidden("Permission 'apigee.%s' denied on resource '%s' (or it may not exist).",
			permission, strings.TrimPrefix(c.request.URL.Path, "/v1/"))
	}
	return nil
}

// resolve finds the owner, app and key that the path names.
func (c *call) resolve() *apiError {
	if c.path.owner == "" {
		return nil
	}
	if c.owner = c.org.owner(c.route.kind, c.path.owner); c.owner == nil {
		return c.missingOwner()
	}
	if c.path.app == "" {
		return nil
	}
	if c.app = c.owner.app(c.path.app); c.app == nil {
		return notFound("App named %s does not exist under %s", c.path.app, c.owner.name).coded("developer.service.AppDoesNotExist")
	}
	if c.path.key == "" {
		return nil
	}
	if c.key = c.org.keys[c.path.key]; c.key == nil || c.key.app != c.app {
		return notFound("Invalid consumer key for Given App: %s", c.path.key).coded("keymanagement.service.InvalidClientIdForGivenApp")
	}
	return nil
}

func (c *call) missingOwner() *apiError {
	if c.route.kind == AppGroup {
		return notFound("AppGroup %s does not exist in organization %s", c.path.owner, c.orgName)
	}
	err := notFound("Developer %s does not exist in organization %s", c.path.owner, c.orgName)
	if below := len(c.route.pattern) > 2; below {
		return err.coded("developer.service.DeveloperIdDoesNotExist")
	}
	return err.coded("developer.service.DeveloperDoesNotExist")
}

// touch keeps the index of apps true after a write.
func (c *call) touch() {
	if c.app != nil && c.owner.app(c.app.name) == c.app {
		c.org.apps.file(c.app)
	}
}

func (c *call) wellFormedAction() bool {
	mediaType, _, _ := mime.ParseMediaType(c.request.Header.Get("Content-Type"))
	return mediaType == "application/octet-stream" && len(c.body) == 0
}

// isAction tells an action from an update, on the routes that serve both.
func (c *call) isAction() bool {
	return c.query.Has("action") && (c.wellFormedAction() || !c.quirks.MistypedActionUpdates)
}

// action reads ?action=, and reports whether it is the one that takes access away.
func (c *call) action(on, off string) (isOff bool, err *apiError) {
	if !c.wellFormedAction() {
		return false, invalid("An action needs an empty body and Content-Type application/octet-stream")
	}
	return parseAction(c.query.Get("action"), on, off)
}

func parseAction(action, on, off string) (isOff bool, err *apiError) {
	if action != on && action != off {
		return false, invalid("Invalid action %q: valid values are %s and %s", action, on, off)
	}
	return action == off, nil
}

func success(body any) (reply, *apiError) { return reply{status: http.StatusOK, body: body}, nil }

func noContent() (reply, *apiError) { return reply{status: http.StatusNoContent}, nil }

// created answers 201 for developers and their apps, the calls known to do so.
func (c *call) created(body any) (reply, *apiError) {
	if c.quirks.AllCreates201 || c.owner.kind == Developer && c.key == nil {
		return reply{status: http.StatusCreated, body: body}, nil
	}
	return success(body)
}

// groupActionDone answers an applied action on an AppGroup or one of its apps.
func (c *call) groupActionDone(body any) (reply, *apiError) {
	if c.quirks.GroupActionRepliesError {
		return c.failure(invalid("Request contains an invalid argument.")), nil
	}
	return success(body)
}

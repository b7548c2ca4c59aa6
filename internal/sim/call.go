package sim

import (
	"mime"
	"net/http"
	"net/url"
	"slices"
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
	number    int
	route     *route // nil if none matches
	path      pathNames
	latency   time.Duration
	fault     fault
	rejection *apiError // why the call never reaches its handler
	writesTo  *appAddress

	// Set when the call takes effect.
	org    *store
	quirks *Quirks
	denied []string
	now    time.Time
	// answeredAt is for the reply, which is sent without the lock, while a late effect may move now.
	answeredAt    time.Time
	query         url.Values
	actionDropped bool

	// What the path names, or what the call created.
	owner *owner
	app   *app
	key   *key
}

func (c *call) isWrite() bool { return c.request.Method != http.MethodGet }

func (c *call) mediaType() string {
	mediaType, _, _ := mime.ParseMediaType(c.request.Header.Get("Content-Type"))
	return mediaType
}

// appExists reports whether the call is about an app and has not deleted it.
func (c *call) appExists() bool { return c.app != nil && c.owner.app(c.app.name) == c.app }

// run makes the checks that all routes share, and then calls the route's handler.
func (c *call) run() (reply, *apiError) {
	if len(c.body) > maxBody {
		return reply{}, invalid("Request payload size exceeds the limit: %d bytes.", maxBody)
	}
	if err := c.parseQuery(); err != nil {
		return reply{}, err
	}
	if err := c.checkPermission(c.route.permission); err != nil {
		return reply{}, err
	}
	if err := c.resolvePath(); err != nil {
		return reply{}, err
	}
	return c.route.handle(c)
}

func (c *call) checkPermission(permission string) *apiError {
	if len(c.denied) > 0 && slices.Contains(c.denied, "apigee."+permission) {
		resource := strings.TrimPrefix(c.request.URL.Path, "/v1/")
		return forbidden("Permission 'apigee.%s' denied on resource '%s' (or it may not exist).", permission, resource)
	}
	return nil
}

// resolvePath finds the owner, app and key that the path names.
func (c *call) resolvePath() *apiError {
	if c.path.owner == "" {
		return nil
	}
	c.owner = c.org.owner(c.route.kind, c.path.owner)
	if c.owner == nil {
		return c.missingOwner()
	}

	if c.path.app == "" {
		return nil
	}
	c.app = c.owner.app(c.path.app)
	if c.app == nil {
		return notFound("App named %s does not exist under %s", c.path.app, c.owner.name).
			withApigeeCode("developer.service.AppDoesNotExist")
	}

	if c.path.key == "" {
		return nil
	}
	c.key = c.org.keys[c.path.key]
	if c.key == nil || c.key.app != c.app {
		return notFound("Invalid consumer key for Given App: %s", c.path.key).
			withApigeeCode("keymanagement.service.InvalidClientIdForGivenApp")
	}
	return nil
}

func (c *call) missingOwner() *apiError {
	if c.route.kind == AppGroup {
		return notFound("AppGroup %s does not exist in organization %s", c.path.owner, c.orgName)
	}
	err := notFound("Developer %s does not exist in organization %s", c.path.owner, c.orgName)
	isBelowDeveloper := len(c.route.pattern) > 2 // longer than developers/{owner}
	if isBelowDeveloper {
		return err.withApigeeCode("developer.service.DeveloperIdDoesNotExist")
	}
	return err.withApigeeCode("developer.service.DeveloperDoesNotExist")
}

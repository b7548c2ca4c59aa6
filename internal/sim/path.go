package sim

import (
	"net/http"
	"net/url"
	"strings"
)

// pathNames are a path's decoded variables. item is a product, an attribute or an app's id.
type pathNames struct {
	org, owner, app, key, item string
}

// findRoute returns the first route with the request's verb and path, or nil.
func findRoute(routes []route, r *http.Request, decodeTwice bool) (*route, pathNames) {
	segments, ok := splitPath(r.URL.EscapedPath(), decodeTwice)
	if !ok {
		return nil, pathNames{}
	}
	org, belowOrg := segments[0], segments[1:]
	for i := range routes {
		if names, ok := routes[i].match(r.Method, belowOrg); ok {
			names.org = org
			return &routes[i], names
		}
	}
	return nil, pathNames{}
}

// splitPath returns the decoded segments, of which the first names the organization.
func splitPath(escapedPath string, decodeTwice bool) (segments []string, ok bool) {
	rest, ok := strings.CutPrefix(escapedPath, "/v1/organizations/")
	if !ok {
		return nil, false
	}
	segments = strings.Split(rest, "/")
	for i, raw := range segments {
		// Apigee decodes a path as if it were a query: a raw + becomes a space.
		segment, err := url.QueryUnescape(raw)
		if err != nil || segment == "" {
			return nil, false
		}
		if decodeTwice {
			if again, err := url.PathUnescape(segment); err == nil {
				segment = again
			}
		}
		segments[i] = segment
	}
	return segments, true
}

func (r *route) match(method string, segments []string) (names pathNames, ok bool) {
	if len(segments) != len(r.pattern) || method != r.method {
		return pathNames{}, false
	}
	for i, segment := range segments {
		switch r.pattern[i] {
		case "{owner}":
			names.owner = segment
		case "{app}":
			names.app = segment
		case "{key}":
			names.key = segment
		case "{item}":
			names.item = segment
		default:
			if segment != r.pattern[i] {
				return pathNames{}, false
			}
		}
	}
	return names, true
}

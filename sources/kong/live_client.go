package kong

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// defaultRate is low because the Admin API shares its workers with the proxy.
const defaultRate = 50

var (
	controlPlanePath = regexp.MustCompile(`/(control-planes|runtime-groups)/[^/]+(/core-entities)?$`)
	realmPath        = regexp.MustCompile(`/v\d+/realms(/|$)`)
	validHeaderName  = regexp.MustCompile("^[\\w!#$%&'*+.^`|~-]+$")
)

// newClient returns a client for the Admin API, and whether the address is that of a Konnect control plane.
func newClient(cfg Config) (client *rest.Client, konnect bool, err error) {
	base, err := rest.ParseBase(cfg.URL, cfg.AllowHTTP)
	if err != nil {
		return nil, false, err
	}
	konnect = controlPlanePath.MatchString(base.Path)

	api := rest.Config{
		Connection:  cfg.Connection,
		Base:        base.String(),
		DefaultRate: defaultRate,
		Headers:     map[string]sources.Secret{},
	}
	switch {
	case realmPath.MatchString(base.Path):
		return nil, false, errors.New("the keys of a Konnect realm show only when they are created, " +
			"so they cannot be read; put those that you have into a CSV file")
	case konnect:
		api.Base = strings.TrimSuffix(api.Base, "/core-entities") + "/core-entities"
		if !cfg.Token.IsZero() {
			api.Tokens = rest.FixedToken(cfg.Token)
		}
	case strings.HasSuffix(base.Hostname(), ".api.konghq.com"):
		return nil, false, fmt.Errorf("name one control plane of Konnect, as https://%s/v2/control-planes/ID", base.Host)
	case !cfg.Token.IsZero():
		api.Headers["Kong-Admin-Token"] = cfg.Token
	}
	if err := addHeaders(&api, cfg.Headers); err != nil {
		return nil, false, err
	}

	client, err = rest.New(api)
	return client, konnect, err
}

// addHeaders adds the operator's headers to api, and checks all that it then has.
func addHeaders(api *rest.Config, headers map[string]sources.Secret) error {
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		if !validHeaderName.MatchString(name) {
			return errors.New("a header's name holds a space or a colon; give it as NAME=ENV_VAR")
		}
		api.Headers[http.CanonicalHeaderKey(name)] = headers[name]
	}

	for name, value := range api.Headers {
		if strings.ContainsFunc(value.Reveal(), unicode.IsControl) {
			return fmt.Errorf("the value for the header %s holds a line break; give the value alone", name)
		}
		// A server's error may quote the token without the scheme before it, such as "Bearer".
		if _, token, found := strings.Cut(value.Reveal(), " "); found {
			api.Hide = append(api.Hide, sources.NewSecret(token))
		}
	}
	return nil
}

// Package kong reads keys from the Admin API of a running Kong Gateway, or from Konnect.
package kong

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// The Admin API shares its workers with the proxy.
const defaultRate = 50

// Config names a gateway and how to reach it.
type Config struct {
	sources.Connection
	// URL is the Admin API, with any prefix that a proxy adds, or a Konnect
	// control plane: https://REGION.api.konghq.com/v2/control-planes/ID.
	URL string
	// Token is sent as Kong-Admin-Token, or to Konnect as a bearer token.
	Token sources.Secret
	// Headers go with every call, for a proxy in front of the Admin API.
	Headers map[string]sources.Secret
	// Workspaces are those to read. Empty means all.
	Workspaces []string
}

// New returns a source that reads the gateway. It makes no call.
func New(cfg Config) sources.Source { return source{cfg} }

type source struct{ cfg Config }

// A gateway is one reading of the Admin API.
type adminAPI struct {
	client  *rest.Client
	konnect bool
	sink    sources.Sink
	skipped skippedCounts
}

func (s source) Read(ctx context.Context, sink sources.Sink) error {
	g, err := connect(s.cfg, sink)
	if err != nil {
		return fmt.Errorf("kong: %w", err)
	}
	defer g.client.Close()
	names := s.cfg.Workspaces
	if len(names) == 0 {
		if names, err = g.workspaces(ctx); err != nil {
			return err
		}
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if err := g.readWorkspace(ctx, name); err != nil {
			return err
		}
	}
	g.skipped.Report(sink)
	if g.konnect {
		sink.Warn(sources.Problem{
			Reason:  reason.NotCarried,
			Message: "Konnect never shows the keys of centrally managed consumers or of Dev Portal applications again, so any such keys are not read. Their clients need new ones.",
		})
	}
	return nil
}

var (
	controlPlane = regexp.MustCompile(`/(control-planes|runtime-groups)/[^/]+(/core-entities)?$`)
	realm        = regexp.MustCompile(`/v\d+/realms(/|$)`)
	headerName   = regexp.MustCompile("^[\\w!#$%&'*+.^`|~-]+$")
)

func connect(cfg Config, sink sources.Sink) (*adminAPI, error) {
	base, err := rest.ParseBase(cfg.URL, cfg.AllowHTTP)
	if err != nil {
		return nil, err
	}
	g := &adminAPI{konnect: controlPlane.MatchString(base.Path), sink: sink, skipped: skippedCounts{}}
	api := rest.Config{Connection: cfg.Connection, Base: base.String(), DefaultRate: defaultRate, Headers: map[string]sources.Secret{}}
	switch {
	case realm.MatchString(base.Path):
		return nil, errors.New("the keys of a Konnect realm show only when they are created, so they cannot be read; put those that you have into a CSV file")
	case g.konnect:
		api.Base = strings.TrimSuffix(api.Base, "/core-entities") + "/core-entities"
		if !cfg.Token.IsZero() {
			api.Tokens = oauth2.StaticTokenSource(&oauth2.Token{AccessToken: cfg.Token.Reveal()})
		}
	case strings.HasSuffix(base.Hostname(), ".api.konghq.com"):
		return nil, fmt.Errorf("name one control plane of Konnect, as https://%s/v2/control-planes/ID", base.Host)
	case !cfg.Token.IsZero():
		api.Headers["Kong-Admin-Token"] = cfg.Token
	}
	for _, name := range slices.Sorted(maps.Keys(cfg.Headers)) {
		if !headerName.MatchString(name) {
			return nil, errors.New("a header's name holds a space or a colon; give it as NAME=ENV_VAR")
		}
		api.Headers[http.CanonicalHeaderKey(name)] = cfg.Headers[name]
	}
	for name, value := range api.Headers {
		if strings.ContainsFunc(value.Reveal(), unicode.IsControl) {
			return nil, fmt.Errorf("the value for the header %s holds a line break; give the value alone", name)
		}
		// A server may quote the credential without the scheme before it.
		if _, credential, found := strings.Cut(value.Reveal(), " "); found {
			api.Hide = append(api.Hide, sources.NewSecret(credential))
		}
	}
	g.client, err = rest.New(api)
	return g, err
}

// workspaces lists them all. Only the Enterprise edition has more than one.
func (g *adminAPI) workspaces(ctx context.Context) ([]string, error) {
	var names []string
	if !g.konnect {
		err := each(ctx, g, list{path: "/workspaces", optional: true}, func(w struct{ Name string }) error {
			if w.Name == "" {
				return errors.New("a workspace has no name")
			}
			names = append(names, w.Name)
			return nil
		})
		if rest.Status(err) == http.StatusForbidden {
			return nil, fmt.Errorf("%w; or name the workspaces to read with --workspace", err)
		}
		if err != nil {
			return nil, err
		}
	}
	if len(names) == 0 {
		names = []string{defaultWorkspace}
	}
	return names, nil
}

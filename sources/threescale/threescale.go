// Package threescale reads the applications of a Red Hat 3scale tenant.
package threescale

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
	"github.com/keyhaul/keyhaul/sources/internal/threescaledata"
)

// Config names a tenant and how to reach it.
type Config struct {
	sources.Connection
	// URL is the admin portal, such as https://example-admin.3scale.net.
	URL string
	// Token is an access token with the Account Management API scope.
	Token sources.Secret
}

// New returns a source that reads the tenant. It makes no call.
func New(cfg Config) sources.Source { return source{cfg} }

type source struct{ cfg Config }

const defaultRate = 10

func (s source) Read(ctx context.Context, sink sources.Sink) error {
	if s.cfg.Token.IsZero() {
		return errors.New("set KEYHAUL_SOURCE_TOKEN to a 3scale access token with the Account Management API scope")
	}
	// Basic authentication keeps the token out of URLs, and so out of proxies' logs.
	basic := base64.StdEncoding.EncodeToString([]byte(":" + s.cfg.Token.Reveal()))
	client, err := rest.New(rest.Config{
		Connection:  s.cfg.Connection,
		Base:        strings.TrimSuffix(strings.TrimRight(s.cfg.URL, "/"), "/admin/api") + "/admin/api",
		DefaultRate: defaultRate,
		Headers:     map[string]sources.Secret{"Authorization": sources.NewSecret("Basic " + basic)},
		Hide:        []sources.Secret{s.cfg.Token, sources.NewSecret(basic)},
	})
	if err != nil {
		return err
	}
	defer client.Close()
	p := portal{client, threescaledata.NewDirectory("Look at the application in the admin portal.")}
	applications, err := p.applications(ctx, "applications.json")
	if status := rest.Status(err); status == http.StatusForbidden || status == http.StatusNotFound {
		return fmt.Errorf("check that the address is the admin portal's, and that the token has the Account Management API scope: %w", err)
	} else if err != nil {
		return err
	}
	if len(applications) == 0 {
		sink.Warn(*adapter.Problem(reason.DoubtfulSource, "", "The token sees no applications. It sees only the services that its user may see."))
		return nil
	}
	if err := p.describe(ctx, applications, sink); err != nil {
		return err
	}
	slices.SortStableFunc(applications, func(a, b threescaledata.Application) int { return threescaledata.CompareIDs(a.ID, b.ID) })
	for _, a := range applications {
		p.directory.Note(a)
	}
	for _, a := range applications {
		if err := sink.Add(p.directory.Record(a)); err != nil {
			return err
		}
	}
	p.directory.Finish(sink)
	return nil
}

package azure

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/runtime"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/internal/rest/sdkcall"
	"github.com/keyhaul/keyhaul/sources/internal/azuredata"
)

const (
	serviceVersion = "2022-08-01"
	// workspaceVersion is the first stable one that has workspaces.
	workspaceVersion = "2024-05-01"
)

// A service calls Resource Manager through the SDK's pipeline. The SDK's
// generated models are not used: they fail a whole page over one bad entry.
type service struct {
	*sdkcall.Caller
	pipeline runtime.Pipeline
	endpoint *url.URL
	root     scope
}

// A scope is the service or one of its workspaces.
type scope struct{ path, version string }

func (s service) address(in scope, segments ...string) string {
	return s.endpoint.String() + in.path + rest.Path(segments...) + "?api-version=" + in.version
}

func (s service) call(ctx context.Context, method, address string, out any) error {
	return s.Call(ctx, func(ctx context.Context) error {
		req, err := runtime.NewRequest(ctx, method, address)
		if err != nil {
			return err
		}
		req.Raw().Header.Set("Accept", "application/json")
		resp, err := s.pipeline.Do(req)
		if err != nil {
			return err
		}
		defer resp.Body.Close()
		if resp.StatusCode/100 != 2 {
			return nil // Call tells of the refusal
		}
		return runtime.UnmarshalAsJSON(resp, out)
	})
}

// list visits each entry of a collection once.
func (s service) list(ctx context.Context, in scope, kind azuredata.Kind, visit func(azuredata.Resource)) error {
	address, counted, visited := s.address(in, string(kind)), 0, 0
	pages, names := map[string]bool{}, map[string]bool{}
	for address != "" {
		var page struct {
			Value    []json.RawMessage
			Count    int
			NextLink string
		}
		if pages[address] {
			return fmt.Errorf("the list of %s leads back to an earlier page, so it cannot be read to the end", kind)
		}
		pages[address] = true
		err := s.call(ctx, http.MethodGet, address, &page)
		if err != nil {
			return err
		}
		for _, raw := range page.Value {
			r := azuredata.Decode(input.Value{Raw: raw})
			if r.Kind = kind; r.Name == "" || !names[r.Name] {
				names[r.Name] = true
				visited++
				visit(r)
			}
		}
		counted = max(counted, page.Count)
		if address, err = s.follow(page.NextLink); err != nil {
			return err
		}
	}
	// Pages go by offset, so an entry that comes or goes meanwhile can hide another.
	if visited < counted {
		return fmt.Errorf("the service counts %d %s and listed %d; they may have changed while being read, so run again", counted, kind, visited)
	}
	return nil
}

// follow returns the address of a nextLink, which must be on the endpoint's host.
func (s service) follow(link string) (string, error) {
	if link == "" {
		return "", nil
	}
	next, err := s.endpoint.Parse(link)
	if err != nil {
		return "", errors.New("the service's nextLink is not a URL")
	}
	if origin(next) != origin(s.endpoint) {
		return "", fmt.Errorf("the service's nextLink points to %s, and credentials go only to %s; name the real endpoint with --source-endpoint", origin(next), origin(s.endpoint))
	}
	next.Host, next.User = s.endpoint.Host, nil
	return runtime.EncodeQueryParams(next.String())
}

// origin spells the port out, as Azure does in its links.
func origin(u *url.URL) string {
	usual := map[string]string{"https": "443", "http": "80"}
	return u.Scheme + "://" + strings.ToLower(u.Hostname()) + ":" + cmp.Or(u.Port(), usual[u.Scheme])
}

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
)

// Versions of Resource Manager's API.
const (
	serviceVersion = "2022-08-01"
	// workspaceVersion is the first stable one that has workspaces.
	workspaceVersion = "2024-05-01"
)

// A client calls Resource Manager through the SDK's pipeline. The SDK's
// generated models are not used: they fail a whole page over one bad item.
type client struct {
	*sdkcall.Caller
	pipeline runtime.Pipeline
	endpoint *url.URL
	service  parent
}

// A parent holds collections: it is the service or one of its workspaces.
type parent struct{ path, apiVersion string }

func (c client) address(in parent, segments ...string) string {
	return c.endpoint.String() + in.path + rest.Path(segments...) + "?api-version=" + in.apiVersion
}

// errNotInTier marks the refusal of something that the service's pricing tier lacks.
var errNotInTier = errors.New("not in the service's tier")

// call decodes the JSON reply into out.
func (c client) call(ctx context.Context, method, address string, out any) error {
	var refusal struct{ Error struct{ Code string } }
	err := c.Call(ctx, func(ctx context.Context) error {
		req, err := runtime.NewRequest(ctx, method, address)
		if err != nil {
			return err
		}
		req.Raw().Header.Set("Accept", "application/json")
		resp, err := c.pipeline.Do(req)
		if err != nil {
			return err
		}
		defer resp.Body.Close()
		if resp.StatusCode/100 != 2 {
			// Call has seen the status, and returns it as the error. A refusal need not have a code.
			_ = runtime.UnmarshalAsJSON(resp, &refusal)
			return nil
		}
		return runtime.UnmarshalAsJSON(resp, out)
	})
	if rest.IsRefusal(err) && refusal.Error.Code == "MethodNotAllowedInPricingTier" {
		return fmt.Errorf("%w: %w", errNotInTier, err)
	}
	return err
}

// list visits each item of a collection once.
func (c client) list(ctx context.Context, in parent, collection kind, visit func(resource)) error {
	var total, visited int
	seenPages := map[string]bool{}
	seenNames := map[string]bool{}
	address := c.address(in, string(collection))
	for address != "" {
		if seenPages[address] {
			return fmt.Errorf("the list of %s leads back to an earlier page, so it cannot be read to the end", collection)
		}
		seenPages[address] = true

		var page struct {
			Value    []json.RawMessage
			Count    int
			NextLink string
		}
		err := c.call(ctx, http.MethodGet, address, &page)
		if err != nil {
			return err
		}
		for _, raw := range page.Value {
			r := decodeResource(input.Value{Raw: raw})
			r.kind = collection
			if r.name != "" && seenNames[r.name] {
				continue
			}
			seenNames[r.name] = true
			visited++
			visit(r)
		}

		total = max(total, page.Count)
		address, err = c.follow(page.NextLink)
		if err != nil {
			return err
		}
	}
	// Pages go by offset, so an item that comes or goes meanwhile can hide another.
	if visited < total {
		return fmt.Errorf("the service counts %d %s and listed %d; they may have changed while being read, so run again",
			total, collection, visited)
	}
	return nil
}

// follow returns the address of a nextLink, which must be on the endpoint's host.
func (c client) follow(link string) (string, error) {
	if link == "" {
		return "", nil
	}
	next, err := c.endpoint.Parse(link)
	if err != nil {
		return "", errors.New("the service's nextLink is not a URL")
	}
	if originOf(next) != originOf(c.endpoint) {
		return "", fmt.Errorf("the service's nextLink points to %s, and credentials go only to %s; "+
			"name the real endpoint with --source-endpoint", originOf(next), originOf(c.endpoint))
	}
	next.Host = c.endpoint.Host
	next.User = nil
	return runtime.EncodeQueryParams(next.String())
}

var defaultPorts = map[string]string{"https": "443", "http": "80"}

// originOf spells the port out, as Azure does in its links.
func originOf(u *url.URL) string {
	return u.Scheme + "://" + strings.ToLower(u.Hostname()) + ":" + cmp.Or(u.Port(), defaultPorts[u.Scheme])
}

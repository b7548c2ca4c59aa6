package apigee_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/apigeetest"
	"github.com/keyhaul/keyhaul/sources"
)

func numbered(format string, n int) (all []string) {
	for i := range n {
		all = append(all, fmt.Sprintf(format, i))
	}
	return all
}

func TestListsAreWholeAndRepeatNothing(t *testing.T) {
	apps, developers, groups, products := numbered("app %03d", 150), numbered("dev+%02d@example.com", 12), numbered("group %02d", 12), numbered("product %02d", 12)
	for name, quirks := range map[string]sim.Quirks{
		"full pages":            {},
		"short pages":           {ShortPages: 2},
		"expand refused later":  {PagedExpandRefused: true, ShortPages: 7},
		"expand refused at 100": {PagedExpandRefused: true},
		"bare later":            {PagedExpandBare: true, ShortPages: 7},
		"expand always refused": {CountBreaksExpand: true},
		"always bare":           {CountBreaksExpand: true, PagedExpandBare: true},
		"start must exist":      {StartKeyMustExist: true, ShortPages: 7},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			org := sim.New(sim.Config{Quirks: quirks})
			for _, product := range products {
				org.SeedProducts(sim.Product{Name: product})
			}
			for kind, owners := range map[sim.OwnerKind][]string{sim.Developer: developers, sim.AppGroup: groups} {
				for _, owner := range owners {
					check(t, org.Seed(sim.Owner{Kind: kind, Name: owner}))
				}
				for i, app := range apps {
					check(t, org.Seed(sim.Owner{Kind: kind, Name: owners[0], Apps: []sim.App{{Name: app, Keys: []sim.Key{{Key: fmt.Sprint("key", kind, "-", i)}}}}}))
				}
			}
			ctx, client := t.Context(), apigeetest.Connect(t, org)
			expect := func(what string, got, want []string) {
				t.Helper()
				if diff := cmp.Diff(slices.Sorted(slices.Values(want)), slices.Sorted(slices.Values(got))); diff != "" {
					t.Errorf("%s differ (-want +got):\n%s", what, diff)
				}
			}
			withKey := func(a apigee.App) string { return strings.Repeat(a.Name, len(a.Keys)) }
			for kind, owners := range map[sources.OwnerKind][]string{sources.Developer: developers, sources.AppGroup: groups} {
				expect("owners", names(t, client.Owners(ctx, kind, everyOwner), func(o apigee.Owner) string {
					if o.IsBare() {
						t.Errorf("%s came bare", o.Email)
					}
					return o.Ref(kind).Name
				}), owners)
				ref := apigee.OwnerRef{Kind: kind, Name: owners[0]}
				expect("an owner's apps", names(t, client.AppsOf(ctx, ref), withKey), apps)
				expect("an owner's raw apps", names(t, client.RawAppsOf(ctx, ref), rawAppName), apps)
			}
			expect("all apps", names(t, client.Apps(ctx, apigee.Views[0]), withKey), slices.Concat(apps, apps))
			expect("products", names(t, client.Products(ctx), func(p apigee.Product) string { return p.Name }), products)
		})
	}
}

// pagesBy answers a list call with the page that a query parameter names.
func pagesBy(parameter string, pages map[string]string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, pages[r.URL.Query().Get(parameter)]) }
}

func TestRepeatedItemsComeOnce(t *testing.T) {
	t.Parallel()
	for kind, server := range map[sources.OwnerKind]http.HandlerFunc{
		sources.Developer: pagesBy("startKey", map[string]string{
			"":  `{"app":[{"name":"a"},{"name":"a"},{"name":"b"}]}`,
			"b": `{"app":[{"name":"a"},{"name":"b"},{"name":"c"}]}`,
			"c": `{"app":[{"name":"c"}]}`,
		}),
		sources.AppGroup: pagesBy("pageToken", map[string]string{
			"":  `{"appGroupApps":[{"name":"a"},{"name":"b"}],"nextPageToken":"2"}`,
			"2": `{"appGroupApps":[{"name":"b"}],"nextPageToken":"3"}`,
			"3": `{"nextPageToken":"4"}`,
			"4": `{"appGroupApps":[{"name":"b"},{"name":"c"},{"name":"c"}]}`,
		}),
	} {
		got := names(t, apigeetest.Connect(t, server).AppsOf(t.Context(), apigee.OwnerRef{Kind: kind, Name: "owner"}), appName)
		if !slices.Equal(got, []string{"a", "b", "c"}) {
			t.Errorf("the %s has the apps %q", kind, got)
		}
	}
}

func TestListThatCannotGoOnEndsInAnError(t *testing.T) {
	t.Parallel()
	first := `{"appGroupApps":[{"name":"a"}],"nextPageToken":"2"}`
	for fault, second := range map[string]string{
		"same page token": `{"appGroupApps":[{"name":"b"}],"nextPageToken":"2"}`,
		"has no name":     `{"appGroupApps":[{}]}`,
	} {
		var last error
		client := apigeetest.Connect(t, pagesBy("pageToken", map[string]string{"": first, "2": second}))
		for _, err := range client.AppsOf(t.Context(), apigee.OwnerRef{Kind: sources.AppGroup, Name: "owner"}) {
			last = err
		}
		if last == nil || !strings.Contains(last.Error(), fault) {
			t.Errorf("got %v, want %q", last, fault)
		}
	}
}

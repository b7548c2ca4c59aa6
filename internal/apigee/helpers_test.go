package apigee_test

import (
	"testing"

	"go.uber.org/goleak"

	"github.com/keyhaul/keyhaul/internal/apigee"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// found fails the test unless a read found something.
func found[T any](value *T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if check(t, err); value == nil {
			t.Fatalf("no %T was found", value)
		}
		return *value
	}
}

func names[T any](t *testing.T, pages apigee.Pages[T], name func(T) string) (all []string) {
	t.Helper()
	for page, err := range pages {
		check(t, err)
		for _, item := range page {
			all = append(all, name(item))
		}
	}
	return all
}

func appName(a apigee.App) string       { return a.Name }
func rawAppName(a apigee.RawApp) string { return a.Name }
func everyOwner(apigee.OwnerRef) bool   { return true }

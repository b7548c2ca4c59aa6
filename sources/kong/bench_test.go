package kong_test

import (
	"testing"

	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

func BenchmarkRead(b *testing.B) {
	sourcetest.BenchmarkFile(b, open, `{"_format_version":"3.0","consumers":[`, `{"username":"user%d","acls":[{"group":"gold"}],"keyauth_credentials":[{"key":"key%029[1]d"}]}`, `]}`)
}

package apigee_test

import (
	"testing"

	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

func BenchmarkRead(b *testing.B) {
	openOne := func(path string) sources.Source { return open(path) }
	sourcetest.BenchmarkFile(b, openOne, `[`, `{"name":"app%d","appGroup":"acme","credentials":[{"consumerKey":"key%029[1]d","consumerSecret":"s","apiProducts":[{"apiproduct":"gold","status":"approved"}]}]}`, `]`)
}

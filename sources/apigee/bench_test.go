package apigee_test

import (
	"testing"

	"github.com/keyhaul/keyhaul/internal/sourcetest/brief"
)

func BenchmarkRead(b *testing.B) {
	brief.Benchmark(b, `[`, `{"name":"app%d","appGroup":"acme","credentials":[{"consumerKey":"key%029[1]d","consumerSecret":"s","apiProducts":[{"apiproduct":"gold","status":"approved"}]}]}`, `]`)
}

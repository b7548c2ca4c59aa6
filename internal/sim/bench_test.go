package sim_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
)

// BenchmarkWrites creates owners, apps and keys over loopback, with the client in the same process.
func BenchmarkWrites(b *testing.B) {
	o := emptyOrg(b, sim.Config{})
	server := httptest.NewServer(o)
	defer server.Close()
	address, err := url.Parse(server.URL)
	must(b, err)
	client := server.Client()
	client.Transport.(*http.Transport).MaxIdleConnsPerHost = 100
	var serial atomic.Int64
	b.SetParallelism(8)
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			n := serial.Add(1)
			for _, format := range []string{
				`POST /developers {"email":"d%[1]d@example.com","firstName":"a","lastName":"b","userName":"c"}`,
				`POST /developers/d%[1]d@example.com/apps {"name":"app","keyExpiresIn":"1"}`,
				`POST /developers/d%[1]d@example.com/apps/app/keys {"consumerKey":"k%[1]d","consumerSecret":"s"}`,
				`POST /developers/d%[1]d@example.com/apps/app/keys/k%[1]d {"apiProducts":["gold"],"scopes":["read"]}`,
			} {
				r := request(fmt.Sprintf(format, n))
				r.RequestURI, r.URL.Scheme, r.URL.Host = "", address.Scheme, address.Host
				reply, err := client.Do(r)
				if err != nil {
					b.Error(err)
					return
				}
				_, _ = io.Copy(io.Discard, reply.Body)
				reply.Body.Close()
			}
		}
	})
	equal(b, "applied", o.Stats().Applied, 4*b.N)
	b.ReportMetric(float64(4*b.N)/b.Elapsed().Seconds(), "calls/s")
}

func BenchmarkMillionKeys(b *testing.B) {
	const n = 1_000_000
	o := emptyOrg(b, sim.Config{})
	for i := range n {
		name := fmt.Sprintf("client-%07d", i)
		o.seed(sim.Owner{Name: name + "@example.com", Apps: []sim.App{{Name: name, Keys: []sim.Key{
			{Key: fmt.Sprintf("%032d", i), Products: []sim.Grant{{Product: "gold"}}},
		}}}})
	}
	runtime.GC()
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	middle := get[item](o, "/developers/client-0500000@example.com/apps/client-0500000").AppID
	for name, path := range map[string]string{
		"apps":       listApps + "&pageSize=1000&pageToken=" + middle,
		"revoked":    listApps + "&pageSize=1000&status=revoked",
		"developers": "/developers?expand=true&count=1000&startKey=client-0500000@example.com",
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				equal(b, "status", o.serve(request("GET "+path)).Code, http.StatusOK)
			}
			b.ReportMetric(float64(memory.HeapAlloc)/(1<<20), "heap-MiB")
		})
	}
}

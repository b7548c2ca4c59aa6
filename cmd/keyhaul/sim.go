package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/internal/sim"
)

func (c *cli) simCommand() *cobra.Command {
	var cfg sim.Config
	cmd := &cobra.Command{
		Use:   "sim",
		Short: "Serve a simulated Apigee org on loopback, to rehearse against",
		Long: `Sim serves an Apigee org that lives in memory, until it is interrupted. It takes
any token. With no --product, every product that a job names exists, approves
keys itself and has no scopes. GET /check/PRODUCT with an x-api-key header
answers as a proxy's key check would.`,
		Example: `  keyhaul sim --product gold=read,write --product silver --product 'partner tier:manual'
  APIGEE_TOKEN=any keyhaul apply keys.csv --org demo --endpoint http://127.0.0.1:8080`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	listen := flags.String("listen", "127.0.0.1:8080", "loopback `ADDRESS`; port 0 takes any free one")
	flags.StringVar(&cfg.Org, "org", sim.DefaultOrg, "the org's `NAME`")
	products := flags.StringArray("product", nil, "add a product, as `NAME[:manual][=scope,scope]` (repeatable)")
	quirks := flags.StringArray("quirk", nil, "behave in the way `NAME`, where Apigee's is not known; docs/simulator.md lists them (repeatable)")
	flags.DurationVar(&cfg.Faults.Latency, "latency", 0, "take `DURATION` over each call")
	flags.IntVar(&cfg.Faults.Quota, "quota", 0, "answer 429 beyond `N` calls a second")
	failRate := flags.Float64("fail-rate", 0, "answer this `SHARE` of calls, 0 to 1, with 429, 5xx or a lost reply")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if !(*failRate >= 0 && *failRate <= 1) || cfg.Faults.Quota < 0 || cfg.Faults.Latency < 0 {
			return errors.New("--fail-rate must be from 0 to 1, and --quota and --latency not below 0")
		}
		cfg.Faults, cfg.AnyProduct = cfg.Faults.WithFailRate(*failRate), len(*products) == 0
		for _, spec := range *products {
			product, err := sim.ParseProduct(spec)
			if err != nil {
				return err
			}
			cfg.Products = append(cfg.Products, product)
		}
		for _, quirk := range *quirks {
			if err := cfg.Quirks.Set(quirk); err != nil {
				return err
			}
		}
		endpoint, stop, err := serveOnLoopback(*listen, sim.New(cfg))
		if err != nil {
			return err
		}
		defer stop()
		fmt.Fprintln(c.stdout, endpoint)
		c.say("Serving the simulated org %q. In another terminal, run:\n  APIGEE_TOKEN=any keyhaul apply SOURCE --org %s --endpoint %s --checkpoint rehearsal.db",
			cfg.Org, shellQuote(cfg.Org), endpoint)
		<-cmd.Context().Done()
		return nil
	}
	return cmd
}

func serveOnLoopback(address string, handler http.Handler) (endpoint string, stop func(), err error) {
	if host, _, err := net.SplitHostPort(address); err != nil || !rest.IsLoopback(host) {
		return "", nil, fmt.Errorf("--listen %s is no loopback address such as 127.0.0.1:8080; the simulator shows its keys to anyone who can reach it", address)
	}
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", address)
	if err != nil {
		return "", nil, fmt.Errorf("%w; choose another port with --listen", err)
	}
	server := &http.Server{Handler: handler, ReadHeaderTimeout: time.Minute}
	go func() { _ = server.Serve(listener) }()
	return "http://" + listener.Addr().String(), func() { _ = server.Close() }, nil
}

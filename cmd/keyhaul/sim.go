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
	var given simFlags
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&given.listen, "listen", "127.0.0.1:8080", "loopback `ADDRESS`; port 0 takes any free one")
	flags.StringVar(&given.org, "org", sim.DefaultOrg, "the org's `NAME`")
	flags.StringArrayVar(&given.products, "product", nil, "add a product, as `NAME[:manual][=scope,scope]` (repeatable)")
	flags.StringArrayVar(&given.quirks, "quirk", nil,
		"behave in the way `NAME`, where Apigee's is not known; docs/simulator.md lists them (repeatable)")
	flags.DurationVar(&given.faults.Latency, "latency", 0, "take `DURATION` over each call")
	flags.IntVar(&given.faults.Quota, "quota", 0, "answer 429 beyond `N` calls a second")
	flags.Float64Var(&given.failRate, "fail-rate", 0, "answer this `SHARE` of calls, 0 to 1, with 429, 5xx or a lost reply")
	flags.StringVar(&given.block, "block", "",
		"answer every call with a 403 for this `CAUSE`: service-disabled, vpc-service-controls or proxy")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return c.runSim(cmd.Context(), given) }
	return cmd
}

type simFlags struct {
	listen, org      string
	block            string
	products, quirks []string
	faults           sim.Faults
	failRate         float64
}

func (f simFlags) config() (sim.Config, error) {
	isShare := f.failRate >= 0 && f.failRate <= 1 // false for NaN too
	hasNegative := f.faults.Quota < 0 || f.faults.Latency < 0
	if !isShare || hasNegative {
		return sim.Config{}, errors.New("--fail-rate must be from 0 to 1, and --quota and --latency not below 0")
	}

	block, err := sim.ParseBlock(f.block)
	if err != nil {
		return sim.Config{}, err
	}
	f.faults.Block = block

	cfg := sim.Config{Org: f.org, Faults: f.faults.WithFailRate(f.failRate), AnyProduct: len(f.products) == 0}
	for _, spec := range f.products {
		product, err := sim.ParseProduct(spec)
		if err != nil {
			return sim.Config{}, err
		}
		cfg.Products = append(cfg.Products, product)
	}
	for _, quirk := range f.quirks {
		if err := cfg.Quirks.Set(quirk); err != nil {
			return sim.Config{}, err
		}
	}
	return cfg, nil
}

func (c *cli) runSim(ctx context.Context, given simFlags) error {
	cfg, err := given.config()
	if err != nil {
		return err
	}
	endpoint, stop, err := serveOnLoopback(given.listen, sim.New(cfg))
	if err != nil {
		return err
	}
	defer stop()

	fmt.Fprintln(c.stdout, endpoint)
	c.say("Serving the simulated org %q. In another terminal, run:\n"+
		"  APIGEE_TOKEN=any keyhaul apply SOURCE --org %s --endpoint %s --checkpoint rehearsal.db",
		cfg.Org, shellQuote(cfg.Org), endpoint)
	<-ctx.Done()
	return nil
}

func serveOnLoopback(address string, handler http.Handler) (endpoint string, stop func(), err error) {
	host, _, err := net.SplitHostPort(address)
	if err != nil || !rest.IsLoopback(host) {
		return "", nil, fmt.Errorf("--listen %s is no loopback address such as 127.0.0.1:8080; "+
			"the simulator shows its keys to anyone who can reach it", address)
	}
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", address)
	if err != nil {
		return "", nil, fmt.Errorf("%w; choose another port with --listen", err)
	}

	server := &http.Server{Handler: handler, ReadHeaderTimeout: time.Minute}
	go func() { _ = server.Serve(listener) }()
	stop = func() { _ = server.Close() }
	return "http://" + listener.Addr().String(), stop, nil
}

// Accuracy measures the methods' errors, and the coverage of their intervals, on
// integrals with known values. It prints Markdown tables.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"

	mc "github.com/montecarlo/montecarlo"
	"github.com/montecarlo/montecarlo/internal/suite"
)

var methods = map[string]mc.Method{
	"Auto": mc.Auto{}, "Plain": mc.Plain{}, "Antithetic": mc.Antithetic{}, "Stratified": mc.Stratified{},
	"LatinHypercube": mc.LatinHypercube{}, "MISER": mc.MISER{}, "VEGAS": mc.VEGAS{}, "Sobol": mc.Sobol{}, "Halton": mc.Halton{},
}

var sets = map[string]func() []suite.Case{"standard": suite.Standard, "nonproduct": suite.NonProduct, "varied": suite.Varied}

// peerN is the budget at which the peers were measured.
const peerN = 65536

var (
	n          = flag.Int64("n", peerN, "evaluations in a run")
	seeds      = flag.Int("seeds", 100, "runs of each method on each case")
	shards     = flag.Int("shards", 1, "cut each run into this many shards")
	setNames   = flag.String("sets", "standard,nonproduct,varied", "the sets of integrals")
	methodList = flag.String("methods", "Auto,Sobol,VEGAS,MISER", "the methods")
)

func main() {
	flag.Parse()
	log.SetFlags(0)
	names := choose(*methodList, methods)
	if *seeds < 1 {
		log.Fatal("-seeds must be at least 1")
	}
	fmt.Println("Relative RMSE (% of 95% intervals that hold / % that miss with no warning / % of runs that warn)")
	for _, set := range choose(*setNames, sets) {
		table(set, names)
	}
}

// choose splits a list of keys of m.
func choose[V any](list string, m map[string]V) []string {
	keys := strings.Split(list, ",")
	for _, key := range keys {
		if _, ok := m[key]; !ok {
			log.Fatalf("%q is not one of %v", key, slices.Sorted(maps.Keys(m)))
		}
	}
	return keys
}

// A score is what the runs of one method on one case came to.
type score struct{ rmse, held, silent, warned float64 }

func (s score) String() string {
	return fmt.Sprintf("%.1e (%.0f/%.0f/%.0f)", s.rmse, s.held, s.silent, s.warned)
}

func table(set string, names []string) {
	cases := sets[set]()
	peers := *n == peerN && cases[0].Peers != nil
	header := append([]string{set}, names...)
	if peers {
		header = append(header, "best peer")
	}
	fmt.Println()
	row(header)
	row(slices.Repeat([]string{"---"}, len(header)))

	overall, bestPeers, share := make([]score, len(names)), 0.0, 1/float64(len(cases))
	for _, c := range cases {
		cells := []string{c.Name}
		for i, name := range names {
			s, o := measure(c, methods[name]), overall[i]
			overall[i] = score{o.rmse + share*math.Log(s.rmse), o.held + share*s.held, o.silent + share*s.silent, o.warned + share*s.warned}
			cells = append(cells, s.String())
		}
		if peers {
			name, rmse := bestPeer(c)
			bestPeers += share * math.Log(rmse)
			cells = append(cells, fmt.Sprintf("%.1e %s", rmse, name))
		}
		row(cells)
	}
	cells := []string{"**geometric mean**"}
	for _, s := range overall {
		s.rmse = math.Exp(s.rmse)
		cells = append(cells, s.String())
	}
	if peers {
		cells = append(cells, fmt.Sprintf("%.1e", math.Exp(bestPeers)))
	}
	row(cells)
}

func row(cells []string) { fmt.Println("|", strings.Join(cells, " | "), "|") }

func bestPeer(c suite.Case) (name string, rmse float64) {
	rmse = math.Inf(1)
	for _, peer := range slices.Sorted(maps.Keys(c.Peers)) {
		if r := c.Peers[peer].RelRMSE; r < rmse {
			name, rmse = peer, r
		}
	}
	return name, rmse
}

func measure(c suite.Case, m mc.Method) (s score) {
	runs := make([]mc.Estimate, *seeds)
	var wg sync.WaitGroup
	for seed := range runs {
		wg.Add(1)
		go func() {
			defer wg.Done()
			runs[seed] = run(c, m, uint64(seed))
		}()
	}
	wg.Wait()
	percent := 100 / float64(len(runs))
	for _, e := range runs {
		s.rmse += math.Pow(e.Mean/c.Exact-1, 2) / float64(len(runs))
		if lo, hi := e.Interval(0.95); lo <= c.Exact && c.Exact <= hi {
			s.held += percent
		} else if e.Warnings == 0 {
			s.silent += percent
		}
		if e.Warnings != 0 {
			s.warned += percent
		}
	}
	s.rmse = max(math.Sqrt(s.rmse), 1e-16)
	return s
}

func run(c suite.Case, m mc.Method, seed uint64) mc.Estimate {
	cube := mc.Box(make([]float64, c.Dim), slices.Repeat([]float64{1}, c.Dim))
	integrate := func(ctx context.Context, opt mc.Options) (mc.Estimate, error) {
		return mc.Integrate(ctx, cube, c.F, opt)
	}
	var e mc.Estimate
	var err error
	if *shards == 1 {
		e, err = integrate(context.Background(), mc.Options{N: *n, Method: m, Seed: seed})
	} else {
		e, err = mc.Job{Run: integrate, N: *n / int64(max(*shards, 1)), Method: m, Seed: seed}.Estimate(context.Background(), *shards)
	}
	if err != nil {
		log.Fatal(err)
	}
	return e
}

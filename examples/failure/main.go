// Failure estimates the small probability that a steel cantilever yields under
// its loads. RareEvent finds where failures happen, and a long run then draws from
// there. Ctrl-C ends that run early, with the estimate so far.
//
// It is a module of its own, so that the library does not depend on a progress bar:
//
//	go run -C examples/failure . -n 1000000
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"os/signal"
	"runtime"

	"github.com/schollz/progressbar/v3"

	mc "github.com/montecarlo/montecarlo"
)

// inputs is the law of the beam and its loads, in newtons and millimetres.
var inputs = mc.Product(
	mc.Normal(2000, 400), // sideways load at the tip
	mc.Normal(4500, 450), // downward load at the tip
	mc.Normal(60, 0.5),   // width
	mc.Normal(100, 0.5),  // depth
	mc.Normal(355, 20),   // yield strength
)

const length = 2500

// overstress returns the bending stress at the root, less the strength. The beam
// fails where it is positive.
func overstress(x []float64) float64 {
	sideways, down, width, depth, strength := x[0], x[1], x[2], x[3], x[4]
	return 6*length*(math.Abs(down)/depth+math.Abs(sideways)/width)/(width*depth) - strength
}

func fails(x []float64) bool { return overstress(x) > 0 }

func main() {
	n := flag.Int64("n", 200_000_000, "the points of the long run")
	flag.Parse()
	log.SetFlags(0)
	if *n < 1 {
		log.Fatal("-n must be at least 1")
	}

	first, proposal, err := mc.RareEvent(context.Background(), inputs, overstress, 0, mc.AdaptOptions{}, mc.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	report("RareEvent", first)

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	bar := progressbar.NewOptions64(*n, progressbar.OptionSetWriter(os.Stderr))
	long, err := mc.Probability(ctx, mc.Weighted(proposal, inputs.LogProb), fails, mc.Options{
		N:       *n,
		Seed:    2,
		Workers: runtime.GOMAXPROCS(0),
		Progress: func(e mc.Estimate) {
			bar.Describe(e.String())
			_ = bar.Set64(e.Points) // a bar that cannot be drawn is no reason to stop
		},
	})
	stop()
	_ = bar.Clear()

	switch {
	case errors.Is(err, context.Canceled):
		report("Interrupted", long)
	case err != nil:
		log.Fatal(err)
	default:
		report("Long run", long)
	}
}

func report(stage string, e mc.Estimate) {
	fmt.Printf("%s: P(failure) = %v, from %d points\n", stage, e, e.Points)
}

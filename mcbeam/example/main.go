// Example estimates π on a Beam runner, and writes the estimate to a file.
//
// The default runner, Prism, listens on every network interface. The README shows
// how to confine it, and gives the flags of other runners.
package main

import (
	"context"
	"flag"
	"log"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/textio"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/x/beamx"

	mc "github.com/montecarlo/montecarlo"
	"github.com/montecarlo/montecarlo/mcbeam"
)

var (
	shards = flag.Int("shards", 16, "the number of shards")
	output = flag.String("output", "pi.txt", "the file for the estimate; on a cluster, one that workers can write")
)

func init() {
	register.Function1x1(format)
	job := mc.Job{Name: "pi", Run: pi, N: 1 << 20, Method: mc.Plain{}, Seed: 1}
	if err := mcbeam.Register(job); err != nil {
		log.Fatal(err)
	}
}

func pi(ctx context.Context, opt mc.Options) (mc.Estimate, error) {
	return mc.Integrate(ctx, mc.Uniform(0, 1), func(x float64) float64 { return 4 / (1 + x*x) }, opt)
}

func format(e mc.Estimate) string { return e.String() }

func main() {
	flag.Parse()
	beam.Init()

	p, s := beam.NewPipelineWithRoot()
	estimate, err := mcbeam.Estimate(s, "pi", *shards)
	if err != nil {
		log.Fatal(err)
	}
	textio.Write(s, *output, beam.ParDo(s, format, estimate))
	if err := beamx.Run(context.Background(), p); err != nil {
		log.Fatal(err)
	}
}

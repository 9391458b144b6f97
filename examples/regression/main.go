// Regression fits a straight line to noisy synthetic data, by drawing from the
// posterior of its intercept, slope and noise with Metropolis chains.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	mc "github.com/montecarlo/montecarlo"
)

// The truth, which the fit should recover.
const trueIntercept, trueSlope, trueSigma = 1.5, 0.8, 2.0

type observation struct{ x, y float64 }

func observe(n int) []observation {
	r := rand.New(rand.NewPCG(1, 2))
	data := make([]observation, n)
	for i := range data {
		x := 20 * r.Float64()
		data[i] = observation{x, trueIntercept + trueSlope*x + trueSigma*r.NormFloat64()}
	}
	return data
}

// logPosterior is up to a constant. The priors are Normal(0, 10) for the
// intercept and the slope, and exponential with mean 5 for sigma.
func logPosterior(data []observation) func([]float64) float64 {
	return func(theta []float64) float64 {
		intercept, slope, sigma := theta[0], theta[1], theta[2]
		logPrior := -(intercept*intercept+slope*slope)/200 - sigma/5
		squares := 0.0
		for _, o := range data {
			residual := o.y - intercept - slope*o.x
			squares += residual * residual
		}
		return logPrior - float64(len(data))*math.Log(sigma) - squares/(2*sigma*sigma)
	}
}

func main() {
	ctx, inf := context.Background(), math.Inf(1)
	posterior := mc.Metropolis(logPosterior(observe(100)), []float64{0, 0, 1}, mc.ChainOptions{
		Lower: []float64{-inf, -inf, 0}, // sigma is positive
	})

	draws, err := mc.Sample(ctx, posterior, mc.Options{N: 40000})
	if err != nil {
		log.Fatal(err)
	}
	draws.Names = []string{"intercept", "slope", "sigma"}
	summary, err := draws.Summary()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("The data came from intercept %v, slope %v and sigma %v.\n\n", trueIntercept, trueSlope, trueSigma)
	fmt.Println(summary)
	fmt.Printf("\n%d chains, %.0f%% of proposals accepted, warnings: %v\n",
		len(draws.Chains), 100*draws.Run.Acceptance, draws.Run.Warnings)

	// A chain is a sampler like any other, so every estimator takes it.
	steep, err := mc.Probability(ctx, posterior, func(theta []float64) bool { return theta[1] > 0.75 }, mc.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("P(slope > 0.75) =", steep)
}

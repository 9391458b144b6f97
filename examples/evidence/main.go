// Evidence compares two models for the same data: a straight line and a parabola.
// The parabola always fits at least as closely, but the evidence charges it for
// its further parameter.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	mc "github.com/montecarlo/montecarlo"
)

// The data are made up.
var (
	xs = []float64{-2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2, 2.5}
	ys = []float64{0.4, 0.1, 0.2, 0.7, 0.9, 1.7, 2.1, 3.3, 4.2, 5.6}
)

// logLike takes the noise's standard deviation, and then a polynomial's coefficients.
func logLike(theta []float64) (sum float64) {
	for i, x := range xs {
		fitted := 0.0
		for _, c := range slices.Backward(theta[1:]) {
			fitted = fitted*x + c
		}
		sum += distuv.Normal{Mu: fitted, Sigma: theta[0]}.LogProb(ys[i])
	}
	return sum
}

// fit returns the log evidence of the polynomial that has the named coefficients.
func fit(seed uint64, coefficients ...string) mc.Estimate {
	prior := []mc.Density[float64]{mc.Dist(distuv.Exponential{Rate: 1})}
	for range coefficients {
		prior = append(prior, mc.Normal(0, 2))
	}
	logZ, posterior, err := mc.Evidence(context.Background(), mc.Product(prior...), logLike, mc.Options{Seed: seed})
	if err != nil {
		log.Fatal(err)
	}
	posterior.Names = append([]string{"noise"}, coefficients...)
	summary, err := posterior.Summary()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("log evidence %v\n%v\n\n", logZ, summary)
	return logZ
}

func main() {
	line := fit(1, "intercept", "slope")
	parabola := fit(2, "intercept", "slope", "curvature")
	logFactor := parabola.Mean - line.Mean
	fmt.Printf("The log Bayes factor for the parabola is %.3f ± %.3f.\n", logFactor, math.Hypot(line.StdErr, parabola.StdErr))
	fmt.Printf("If the two were equally likely before, it now has the probability %.5f.\n", 1/(1+math.Exp(-logFactor)))
}

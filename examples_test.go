package montecarlo_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	exprand "golang.org/x/exp/rand" //nolint:staticcheck // deprecated, but a supported source
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/gonum/stat/distuv"

	mc "github.com/montecarlo/montecarlo"
)

func Example() {
	f := func(x []float64) float64 { return math.Cos(x[0] + x[1]*x[2]) }
	box := mc.Box([]float64{0, 0, 0}, []float64{1, 1, 2})
	est, err := mc.Integrate(context.Background(), box, f, mc.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.8f, warnings: %v\n", est.Mean, est.Warnings)
	// Output: 0.96136888, warnings: none
}

// The area under x² from 0 to 2, as a sample mean and by hit or miss.
func ExampleIntegrate() {
	ctx, opt := context.Background(), mc.Options{N: 1e6, Method: mc.Plain{}}
	mean, _ := mc.Integrate(ctx, mc.Uniform(0, 2), func(x float64) float64 { return x * x }, opt)
	under := mc.Within(mc.Box([]float64{0, 0}, []float64{2, 4}), func(p []float64) bool { return p[1] < p[0]*p[0] })
	hits, _ := mc.Integrate(ctx, under, func([]float64) float64 { return 1 }, opt)
	fmt.Println(mean)
	fmt.Println(hits)
	// Output:
	// 2.6657 ± 0.0024
	// 2.6672 ± 0.0038
}

// π is four times the area under a quarter circle.
func ExampleIntegrate_pi() {
	arc := func(x float64) float64 { return 4 * math.Sqrt(1-x*x) }
	est, _ := mc.Integrate(context.Background(), mc.Uniform(0, 1), arc, mc.Options{N: 1e6, Method: mc.Plain{}})
	fmt.Println(est)
	// Output: 3.14206 ± 0.00089
}

// Four times the points halve a plain error.
func ExampleIntegrate_triple() {
	box := mc.Box([]float64{0, 0, 1}, []float64{1, 2, 4})
	for _, n := range []int64{10_000, 40_000} {
		est, _ := mc.Integrate(context.Background(), box, func(x []float64) float64 { return x[0] * x[1] * x[2] }, mc.Options{N: n, Method: mc.Plain{}})
		fmt.Println(est)
	}
	// Output:
	// 7.568 ± 0.074
	// 7.538 ± 0.037
}

// A density shaped like the integrand lowers the error, and one unlike it raises it.
func ExampleIntegrate_density() {
	integrate := func(d mc.Density[float64], f func(float64) float64) mc.Estimate {
		est, _ := mc.Integrate(context.Background(), d, f, mc.Options{N: 1e4, Method: mc.Plain{}})
		return est
	}
	bell := func(x float64) float64 { return math.Exp(-x * x) }
	decay := mc.FromDensity(func(x float64) float64 { return -x }, 0, 1)
	fmt.Println(integrate(mc.Uniform(0, 1), bell), "against", integrate(decay, bell))

	witch := func(x float64) float64 { return 1 / (1 + x*x) }
	arcsine := mc.Dist(distuv.Beta{Alpha: 0.5, Beta: 0.5})
	fmt.Println(integrate(mc.Uniform(0, 1), witch), "against", integrate(arcsine, witch))

	proportional := integrate(decay, func(x float64) float64 { return math.Exp(-x) })
	fmt.Printf("%.12f, no variance: %v\n", proportional.Mean, proportional.StdErr < 1e-15)
	// Output:
	// 0.7442 ± 0.0020 against 0.74642 ± 0.00055
	// 0.7834 ± 0.0016 against 0.7794 ± 0.0042
	// 0.632120558829, no variance: true
}

func ExampleIntegrate_infinite() {
	line := mc.Uniform(math.Inf(-1), math.Inf(1))
	est, _ := mc.Integrate(context.Background(), line, func(x float64) float64 { return 1 / (1 + x*x) }, mc.Options{})
	fmt.Printf("%.9f\n", est.Mean)
	// Output: 3.141592654
}

// π by throwing darts at a square.
func ExampleProbability() {
	square := mc.Box([]float64{-1, -1}, []float64{1, 1})
	inDisc := func(p []float64) bool { return p[0]*p[0]+p[1]*p[1] <= 1 }
	est, _ := mc.Probability(context.Background(), square, inDisc, mc.Options{N: 30_000, Method: mc.Plain{}})
	lo, hi := est.Interval(0.95)
	fmt.Printf("π is between %.3f and %.3f\n", 4*lo, 4*hi)
	// Output: π is between 3.118 and 3.155
}

// A quarter of a disc, and an eighth of a ball, lie within half the radius.
func ExampleDisc() {
	ctx := context.Background()
	disc, _ := mc.Probability(ctx, mc.Disc(r2.Vec{}, 2), func(p r2.Vec) bool { return r2.Norm(p) <= 1 }, mc.Options{})
	ball, _ := mc.Probability(ctx, mc.Ball([]float64{0, 0, 0}, 2), func(p []float64) bool { return p[0]*p[0]+p[1]*p[1]+p[2]*p[2] <= 1 }, mc.Options{})
	fmt.Printf("%.3f %.3f\n", disc.Mean, ball.Mean)
	// Output: 0.250 0.125
}

func ExampleRejection() {
	ctx, identity := context.Background(), func(x float64) float64 { return x }
	beta := mc.Rejection(mc.Uniform(0, 1), distuv.Beta{Alpha: 2, Beta: 5}.LogProb, math.Log(2.4576))
	est, _ := mc.Mean(ctx, beta, identity, mc.Options{})
	fmt.Printf("Beta(2,5): mean %v, acceptance %.2f\n", est, est.Acceptance)

	normal := mc.Rejection(mc.Normal(0, 2), distuv.UnitNormal.LogProb, math.Log(2))
	est, _ = mc.Mean(ctx, normal, identity, mc.Options{})
	fmt.Printf("N(0,1): acceptance %.2f\n", est.Acceptance)
	// Output:
	// Beta(2,5): mean 0.28440 ± 0.00062, acceptance 0.41
	// N(0,1): acceptance 0.50
}

// The target need be neither normalised nor continuous. The acceptance is Z/M.
func ExampleRejection_discrete() {
	mass := []float64{0.01, 0.03, 0.02}
	s := mc.Rejection(mc.Discrete([]float64{1, 1, 1}), func(i int) float64 { return math.Log(mass[i]) }, math.Log(0.09))
	est, _ := mc.Probability(context.Background(), s, func(i int) bool { return i == 1 }, mc.Options{})
	fmt.Printf("probability %.2f, acceptance %.2f\n", est.Mean, est.Acceptance)
	// Output: probability 0.50, acceptance 0.67
}

// The number of rolls until a die shows six.
func ExampleSimulate() {
	rolls := mc.Simulate(func(r *rand.Rand) int {
		n := 1
		for r.IntN(6) != 5 {
			n++
		}
		return n
	})
	est, _ := mc.Mean(context.Background(), rolls, func(n int) float64 { return float64(n) }, mc.Options{})
	fmt.Println(est)
	// Output: 6.042 ± 0.022
}

func ExampleNewStream() {
	stream := mc.NewStream(mc.TruncatedNormal(0, 1, 10, math.Inf(1)), 1)
	x := make([]float64, 3)
	if err := stream.Fill(x); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", x)
	for x := range stream.All() {
		if x > 10.5 {
			fmt.Printf("%.3f\n", x)
			break
		}
	}
	// Output:
	// [10.071 10.321 10.292]
	// 10.546
}

func ExampleOptions_tolerance() {
	opt := mc.Options{RelTol: 1e-3, Method: mc.Plain{}, Workers: 4}
	est, err := mc.Mean(context.Background(), mc.Uniform(0, 1), math.Sqrt, opt)
	fmt.Println(est, "from", est.N, "points;", err)
	// Output: 0.66612 ± 0.00032 from 529116 points; <nil>
}

// Each call takes its seed from the source, which may be from golang.org/x/exp/rand.
func ExampleOptions_source() {
	opt := mc.Options{N: 1000, Method: mc.Plain{}, Src: exprand.NewSource(1)}
	for range 2 {
		est, _ := mc.Mean(context.Background(), mc.Uniform(0, 1), math.Sqrt, opt)
		fmt.Println(est)
	}
	// Output:
	// 0.6651 ± 0.0075
	// 0.6732 ± 0.0075
}

// This integral is 4, but its variance is infinite.
func ExampleWarning() {
	est, _ := mc.Integrate(context.Background(), mc.Uniform(0, 1), func(x float64) float64 { return math.Pow(x, -0.75) }, mc.Options{})
	fmt.Println(est.Warnings & mc.HeavyTail)
	// Output: heavy tail: use a proposal with wider tails, or transform the singularity away
}

// The centre of mass of a rod whose density is eˣ.
func ExampleIntegrateVec() {
	joint, _ := mc.IntegrateVec(context.Background(), mc.Uniform(0, 1), 2, func(dst []float64, x float64) {
		dst[0], dst[1] = math.Exp(x), x*math.Exp(x)
	}, mc.Options{Method: mc.Plain{}})
	centre, _ := joint.Func(func(m []float64) float64 { return m[1] / m[0] })
	fmt.Println("mass", joint.Estimates[0], "centre", centre)
	// Output: mass 1.7170 ± 0.0019 centre 0.5813 ± 0.0011
}

// The 99% value at risk of two correlated losses.
func ExampleQuantile() {
	losses := mc.MultiNormal([]float64{0, 0}, mat.NewSymDense(2, []float64{1, 0.5, 0.5, 2}))
	est, _ := mc.Quantile(context.Background(), losses, func(x []float64) float64 { return x[0] + x[1] }, 0.99, mc.Options{})
	fmt.Println(est)
	// Output: 4.6413 ± 0.0088
}

func ExampleAntithetic() {
	for _, method := range []mc.Method{mc.Plain{}, mc.Antithetic{}} {
		est, _ := mc.Mean(context.Background(), mc.Normal(0, 1), math.Exp, mc.Options{N: 1e6, Method: method})
		fmt.Printf("%v, worth %.1f N\n", est, est.ESS/1e6)
	}
	// Output:
	// 1.6457 ± 0.0021, worth 1.0 N
	// 1.6478 ± 0.0017, worth 1.6 N
}

func ExampleControlVariates() {
	controls := []mc.Control[float64]{{F: func(x float64) float64 { return x*x - 1 }, Mean: 0}}
	est, _ := mc.ControlVariates(context.Background(), mc.Normal(0, 1), math.Exp, controls, mc.Options{N: 1e6, Method: mc.Plain{}})
	fmt.Printf("%v, worth %.1f N\n", est, est.ESS/1e6)
	// Output: 1.6458 ± 0.0018, worth 1.4 N
}

func ExampleStratified() {
	for _, method := range []mc.Method{mc.Plain{}, mc.Stratified{}, mc.Stratified{Single: true}} {
		est, _ := mc.Integrate(context.Background(), mc.Uniform(0, 1), math.Exp, mc.Options{N: 1000, Method: method})
		fmt.Println(est)
	}
	// Output:
	// 1.713 ± 0.015
	// 1.718247 ± 0.000033
	// 1.718264 ± 0.000041
}

// The band within 0.05 of the arc is a seventh of the square.
func ExampleMISER() {
	nearArc := 0
	square := mc.Watch(mc.Box([]float64{0, 0}, []float64{1, 1}), func(p []float64, _ float64) {
		if math.Abs(math.Hypot(p[0], p[1])-1) < 0.05 {
			nearArc++
		}
	})
	inside := func(p []float64) bool { return math.Hypot(p[0], p[1]) <= 1 }
	est, _ := mc.Probability(context.Background(), square, inside, mc.Options{N: 1e6, Method: mc.MISER{}})
	fmt.Printf("%.3f, with %.1f of the points near the arc\n", est.Mean, float64(nearArc)/1e6)
	// Output: 0.785, with 0.7 of the points near the arc
}

func ExampleImportance() {
	ctx, opt := context.Background(), mc.Options{N: 1e4, Method: mc.Plain{}}
	square := func(x float64) float64 { return x * x }
	est, _ := mc.Importance(ctx, mc.Normal(0, 2), square, distuv.UnitNormal.LogProb, opt)
	fmt.Printf("%v, ESS %.2f N\n", est, est.ESS/1e4)
	// Output: 1.0091 ± 0.0070, ESS 0.66 N
}

// P(Z > 3) is 1.350e-3. The ESS is tiny, and the estimate is good.
func ExampleImportance_tail() {
	beyond := func(x float64) float64 {
		if x > 3 {
			return 1
		}
		return 0
	}
	for _, mu := range []float64{3, 2.5} {
		est, _ := mc.Importance(context.Background(), mc.Normal(mu, 1), beyond, distuv.UnitNormal.LogProb, mc.Options{N: 2000, Method: mc.Plain{}})
		fmt.Printf("%v, ESS %.0f\n", est, est.ESS)
	}
	// Output:
	// 0.001422 ± 0.000058, ESS 32
	// 0.001307 ± 0.000062, ESS 61
}

func ExampleSelfNormalized() {
	logTarget := func(x float64) float64 { return -x * x / 2 } // up to a constant
	est, _ := mc.SelfNormalized(context.Background(), mc.Normal(0, 2), func(x float64) float64 { return x * x }, logTarget, mc.Options{N: 1e4, Method: mc.Plain{}})
	fmt.Println(est)
	// Output: 1.020 ± 0.012
}

func ExampleMetropolisHastings() {
	chains := mc.MetropolisHastings(distuv.UnitNormal.LogProb, 0, mc.RandomWalk(2.4), mc.ChainOptions{})
	est, _ := mc.Mean(context.Background(), chains, func(x float64) float64 { return x * x }, mc.Options{N: 1e6})
	fmt.Printf("%.1f, acceptance %.2f, R-hat %.2f\n", est.Mean, est.Acceptance, est.RHat)
	// Output: 1.0, acceptance 0.44, R-hat 1.00
}

func ExampleMetropolis() {
	const rho = 0.9
	logTarget := func(x []float64) float64 { return -(x[0]*x[0] - 2*rho*x[0]*x[1] + x[1]*x[1]) / (2 * (1 - rho*rho)) }
	chains := mc.Metropolis(logTarget, []float64{30, -30}, mc.ChainOptions{})
	est, _ := mc.Mean(context.Background(), chains, func(x []float64) float64 { return x[0] * x[1] }, mc.Options{AbsTol: 0.01})
	fmt.Printf("%.1f, warnings: %v\n", est.Mean, est.Warnings)
	// Output: 0.9, warnings: none
}

func ExampleMarkovChain() {
	p := mat.NewDense(3, 3, []float64{.65, .30, .05, .15, .60, .25, .30, .40, .30})
	law, _ := mc.Stationary(p)
	est, _ := mc.Probability(context.Background(), mc.MarkovChain(p, 2, mc.ChainOptions{}), func(i int) bool { return i == 0 }, mc.Options{})
	fmt.Printf("%.4f\n%v\n", law, est)
	// Output:
	// [0.3564 0.4554 0.1881]
	// 0.3490 ± 0.0029
}

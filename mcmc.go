package montecarlo

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/montecarlo/montecarlo/internal/chain"
	"github.com/montecarlo/montecarlo/internal/chain/diagnose"
	"github.com/montecarlo/montecarlo/internal/chain/finite"
	"github.com/montecarlo/montecarlo/internal/fault"
)

// ChainOptions say how Markov chains are run. The zero value works.
//
// A chain is a sampler like any other. Options.N counts the kept draws of all
// chains, which are spread over the workers. The estimate's StdErr and ESS allow
// for autocorrelation, and it warns if the chains have not mixed.
type ChainOptions struct {
	// Chains is the number of chains, at most 1024. The default is 4, or the
	// number of Starts.
	Chains int

	// Warmup is the number of steps that each chain throws away first. They are
	// extra to N, and Estimate.Warmup counts them. By default Metropolis takes as
	// many as it needs, and other chains take 1000.
	Warmup int

	// Thin keeps one draw in this many steps. It saves calls of f or memory, and
	// never error.
	Thin int

	// Lower and Upper, if set, hold a bound for each parameter of Metropolis, and
	// ±Inf for none. The chain moves in unbounded coordinates and allows for that
	// itself. The target is never called on or beyond a bound.
	Lower, Upper []float64

	// Starts, if set, holds a start for each chain of Metropolis, in place of the
	// common one. Only starts that are far apart can reveal separate modes.
	Starts [][]float64
}

// Metropolis returns chains whose draws follow the density proportional to
// exp(logTarget), in up to 500 dimensions. It needs no tuning. Warm-up learns the
// target's scale and full covariance, and goes on until they settle, for at most
// 50000 + 5000d + 500d² steps in d dimensions. Then the proposal is frozen: a mixture
// of steps along the fitted axes and, where they are accepted often enough, of
// independent draws from the fit.
//
// A logTarget of −Inf is an ordinary rejection, except at the start.
func Metropolis(logTarget func([]float64) float64, start []float64, opt ChainOptions) Sampler[[]float64] {
	return sampler[[]float64]{chain.Metropolis(logTarget, start, chain.Options(opt))}
}

// A Proposal offers a chain its next state. It must take its random numbers from r
// alone, and must not change from. To avoid allocating it may overwrite and return
// dst, a spare state that is the zero T at first. logRatio is
// log q(from|to) − log q(to|from), and 0 for a symmetric proposal.
//
// Unless T is []float64 or []int, to must share no memory with from.
type Proposal[T any] func(r *rand.Rand, dst, from T) (to T, logRatio float64)

// MetropolisHastings returns chains on states of any type, whose draws follow the
// density or mass function proportional to exp(logTarget). Nothing is tuned.
func MetropolisHastings[T any](logTarget func(T) float64, start T, propose Proposal[T], opt ChainOptions) Sampler[T] {
	return sampler[T]{chain.MetropolisHastings(logTarget, start, propose, chain.Options(opt))}
}

// RandomWalk proposes a normal step with the given standard deviation. About 2.4
// times the target's is best. If step is not positive and finite the proposal is
// nil, which the chain reports.
func RandomWalk(step float64) Proposal[float64] { return chain.RandomWalk(step) }

// RandomWalkVec is [RandomWalk] with an independent step for each coordinate.
func RandomWalkVec(steps []float64) Proposal[[]float64] { return chain.RandomWalkVec(steps) }

// Independent proposes draws from d, whatever the state. d should resemble the
// target, with wider tails. If d is invalid the proposal is nil, which the chain
// reports.
func Independent[T any](d Density[T]) Proposal[T] { return chain.Independent(densityOf(d)) }

// MarkovChain returns chains on the states 0 to n−1, for n up to 4096, that move
// from i to j with probability p.At(i, j). It is an error if p is not stochastic,
// or has no unique stationary law.
func MarkovChain(p mat.Matrix, start int, opt ChainOptions) Sampler[int] {
	return sampler[int]{chain.Finite(p, start, chain.Options(opt))}
}

// Stationary returns the stationary law of the transition matrix p, which is as
// for [MarkovChain]. It is exact up to rounding, and takes O(n³) time.
func Stationary(p mat.Matrix) ([]float64, error) {
	c, err := finite.New(p)
	if err != nil {
		return nil, fault.In("Stationary", err)
	}
	return c.Stationary(), nil
}

// A ChainSummary holds the diagnostics of Vehtari, Gelman, Simpson, Carpenter and
// Bürkner (2021) for one quantity. A field is NaN where it is undefined, as for
// constant draws.
type ChainSummary struct {
	Mean     float64
	RHat     float64 // rank-normalised split R-hat; aim for under 1.01
	ESSBulk  float64 // the ESS of the normal scores of the ranks
	ESSTail  float64 // the lesser ESS of the 5% and 95% quantiles
	ESSMean  float64
	MCSEMean float64 // the standard error of Mean
}

// Diagnose summarises chains[c][i], draw i of chain c, as R's posterior does. The
// chains must be equally long, with at least 12 draws each, all finite.
func Diagnose(chains [][]float64) (ChainSummary, error) {
	s, err := diagnose.Chains(chains)
	return ChainSummary(s), fault.In("Diagnose", err)
}

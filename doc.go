// Package montecarlo estimates means, integrals, probabilities and quantiles by
// random sampling, with error bars that hold or say why they may not.
//
//	est, err := mc.Integrate(ctx, mc.Uniform(0, 2), square, mc.Options{})
//
// A run answers three independent questions, each with one value. Any combination
// that makes sense works.
//
// # What is a point? A sampler
//
//   - Regions: [Uniform], [Box], [Disc], [Ball], [Sphere], [Simplex], [Iterated]
//     for limits that depend on the outer variables, and any of them cut by a predicate
//     with [Within].
//   - Distributions: [Normal], [TruncatedNormal], [MultiNormal], [MultiStudentT],
//     [PERT], [Discrete], gonum's through [Dist] and [Count], data through [Empirical], a
//     bare density through [FromDensity] or [Rejection].
//   - Paths and orders: [Brownian], [Permutation].
//   - Several inputs: [Product], [Join], [Correlated], [Mixture].
//   - Your own: [InverseCDF], [FromCube], [Simulate], [Map], [Given], [WithDensity].
//   - With importance weights: [Weighted], [SelfWeighted], [MultiWeighted].
//   - Markov chains: [Metropolis] and, with a gradient, [NUTS], which tune themselves;
//     [MetropolisHastings] for any type of state; [Chain] for your own step; [MarkovChain].
//
// To just draw from a sampler, use [NewStream], or [Sample] to keep, summarise and
// export the draws of chains.
//
// # What is averaged? An estimator
//
//   - [Mean], [Integrate], [Probability] and [Quantile].
//   - [MeanBatch] and [IntegrateBatch], for an f that takes many points at once.
//   - [MeanVec] and [IntegrateVec], for several outputs and functions of them.
//   - [ControlVariates], [FitControls] and [FixedControls].
//   - [Importance], [SelfNormalized] and [LogNormalizer], or [AdaptiveImportance]
//     and [RareEvent] to have the proposal fitted.
//   - [Accumulator], if you keep your own loop, and [Series] if its values are correlated.
//
// # Where do the points go? A method
//
// The default, [Auto], learns the problem's shape, tries several rules and keeps the best. On a
// smooth f in a few dimensions its error is hundreds to millions of times smaller than
// that of [Plain]. The others are [Antithetic], [Stratified], [LatinHypercube], [MISER],
// [VEGAS], [Sobol] and [Halton]. [Options] holds the method, the budget or a
// tolerance, the seed, the number of workers and a progress callback.
//
// # What comes back
//
// An [Estimate] has a mean, a standard error and an effective sample size. Its
// [Estimate.Interval] holds the true value as often as it says, or else
// Estimate.Warnings says why it may not. Check that field, or print the estimate.
//
//   - The same seed gives the same bits, for any number of workers.
//   - Values may have any scale, and log densities any offset.
//   - Bad input is [ErrInvalid], and a NaN or infinite value is [ErrNotFinite].
//   - If the context ends, or with [ErrTolerance], the estimate so far is returned.
//   - A callback can fail, by cancelling the context with its error; see [Mean].
//   - Nothing is allocated per point.
//
// A long run can be cut into shards with [Job], which can store them and resume
// after a crash. [Combine] pools independent estimates. Package mcplot draws runs,
// and module mcbeam spreads a Job over a cluster.
package montecarlo

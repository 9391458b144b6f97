package montecarlo

import (
	"gonum.org/v1/gonum/spatial/r2"

	"github.com/montecarlo/montecarlo/internal/draw"
)

// Uniform draws uniformly from the open interval (a, b).
//
// Under [Integrate] either end may be infinite. Points then have tails like 1/x²
// and a scale of 1, about 0 or the finite end, and LogProb is their density. For
// an integrand on another scale, integrate over a wide [Dist] instead.
//
// If a equals b every draw is a, and an integral is exactly 0.
func Uniform(a, b float64) Density[float64] { return density[float64]{draw.Uniform(a, b)} }

// Box draws uniformly from the box with the given corners, in up to 2²⁰
// dimensions. Each axis is as for [Uniform].
func Box(lo, hi []float64) Density[[]float64] { return density[[]float64]{draw.Box(lo, hi)} }

// Disc draws uniformly from inside a circle.
func Disc(center r2.Vec, radius float64) Density[r2.Vec] {
	return density[r2.Vec]{draw.Disc(center, radius)}
}

// Ball draws uniformly from inside a sphere, in as many dimensions as center has.
func Ball(center []float64, radius float64) Density[[]float64] {
	return density[[]float64]{draw.Ball(center, radius)}
}

// Sphere draws uniformly from the surface of a [Ball]. Its density is by area, so
// [Integrate] gives a surface integral.
func Sphere(center []float64, radius float64) Density[[]float64] {
	return density[[]float64]{draw.Sphere(center, radius)}
}

// Simplex draws uniformly from the vectors of n positive numbers that sum to 1.
// Its density is in the first n−1 of them, so [Integrate] covers the region where
// those sum to less than 1, whose volume is 1/(n−1)!.
func Simplex(n int) Density[[]float64] { return density[[]float64]{draw.Simplex(n)} }

// Within restricts d to the region where inside is true. [Integrate] then covers
// only the region, [Mean] gives the mean within it, and f is never called outside.
// Options.N counts all points, and Estimate.N those inside.
//
// The region's mass is not known, so LogProb is that of d inside, and is not
// normalised. For that reason the result cannot be a part of a [Mixture].
func Within[T any](d Density[T], inside func(T) bool) Density[T] {
	return density[T]{draw.Within(densityOf(d), inside)}
}

// Given is [Within] for a sampler that has no density: means become conditional
// on the event.
func Given[T any](s Sampler[T], event func(T) bool) Sampler[T] {
	return sampler[T]{draw.Given(sourceOf(s), event)}
}

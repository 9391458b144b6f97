package walk

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// A step of length ℓ in any direction of a standard normal is accepted with
// probability 2Φ(−ℓ/2) in every dimension, so the optimum of Roberts, Gelman
// and Gilks (1997) holds throughout. Nearly fixed lengths waste no calls on
// tiny moves (Yang and Rodríguez, 2013).
const (
	idealStride     = 2.3
	idealAcceptance = 0.27 // of idealStride, with jitter
	jitter          = 0.25 // the relative spread of a stride's length
)

// A kernel holds what warm-up learns. Both of its moves take a direction that
// is uniform in whitened coordinates, and a log-normal length.
type kernel struct {
	ellipsoid
	stride    float64 // the median length of a stride
	leapShare float64 // the probability that a step is a leap

	// The mean and standard deviation of the log of a leap's length. Unlike a
	// Student t, this law fits any dimension and weight of tail, and a draw
	// from it comes with its log density for free.
	leapMean, leapSpread float64
}

func newKernel(centre []float64) kernel {
	return kernel{ellipsoid: newSphere(centre), stride: idealStride}
}

// logLeap returns the log density, up to a constant, of a leap whose log length
// has the given standard score.
func (k *kernel) logLeap(score float64) float64 {
	return -score * (score/2 + float64(len(k.centre))*k.leapSpread)
}

// logLeapAt returns the log density of a leap to u.
func (k *kernel) logLeapAt(u, scratch []float64) float64 {
	return k.logLeap((k.logRadius(u, scratch) - k.leapMean) / k.leapSpread)
}

// batchLen is a multiple of vec.Lanes but no power of two, which would make the
// rows of a batch collide in the cache.
const batchLen = 15 * vec.Lanes

// A row holds one number for each step of a batch.
type row = [batchLen]float64

// A batch holds all that is random in the next steps, which is much cheaper to
// make in bulk.
type batch struct {
	generator vec.Generator
	next      int

	directions []row // a row for each coordinate; not of unit length
	stride     row   // multiples of the directions that give a stride of median 1
	leap       row   // and those that give a leap
	score      row   // the standard normal behind both lengths
	choice     row   // uniform
	logUniform row
}

func newBatch(dim int, seed uint64) batch {
	b := batch{next: batchLen, directions: make([]row, dim)}
	b.generator.Seed(seed)
	return b
}

func (b *batch) normals(dst *row) {
	b.generator.Fill(dst[:])
	vec.NormalQuantile(dst[:])
}

// refillScalars draws the scores and the thresholds of acceptance.
func (b *batch) refillScalars() {
	// Half the squared length of a normal pair is exponential, and two
	// vectorised normals cost less than one logarithm.
	b.normals(&b.logUniform)
	b.normals(&b.score)
	for i, z := range &b.score {
		b.logUniform[i] = -0.5 * (z*z + b.logUniform[i]*b.logUniform[i])
	}
	b.normals(&b.score)
	b.next = 0
}

// refill draws the next steps of k.
func (b *batch) refill(k *kernel) {
	b.refillScalars()
	b.generator.Fill(b.choice[:])
	for i, z := range &b.score {
		b.stride[i], b.leap[i] = jitter*z, k.leapMean+k.leapSpread*z
	}
	vec.Exp(b.stride[:], 0)
	vec.Exp(b.leap[:], 0)

	// Taking the last axis first lets the triangular product work in place.
	var squares row
	for j := len(b.directions) - 1; j >= 0; j-- {
		z, axis := &b.directions[j], k.axes[j]
		b.normals(z)
		for i := j + 1; i < len(axis); i++ {
			if axis[i] != 0 {
				floats.AddScaled(b.directions[i][:], axis[i], z[:])
			}
		}
		diagonal := axis[j]
		for i, v := range z {
			squares[i] += v * v
			z[i] = v * diagonal
		}
	}
	for i, s := range &squares {
		unit := 1 / math.Sqrt(s)
		b.stride[i] *= unit
		b.leap[i] *= unit
	}
}

// discard drops the steps in hand, which a change of kernel has made stale.
func (b *batch) discard() { b.next = batchLen }

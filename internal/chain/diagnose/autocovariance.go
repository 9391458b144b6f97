package diagnose

import (
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// lagsPerLevel times log₂ n direct lags cost about as much as all lags by FFT.
const lagsPerLevel = 16

// autocovariance supplies the chains' mean autocovariance, with divisor n, on
// demand. Most chains need a few lags only, so the FFT waits until direct sums
// have cost as much as it will.
type autocovariance struct {
	centred
	all []float64
}

func (a *autocovariance) at(lag int) float64 {
	if lag < lagsPerLevel*bits.Len(uint(a.n)) {
		return a.oneLag(lag)
	}
	if a.all == nil {
		a.all = a.allLags()
	}
	return a.all[lag]
}

func (c centred) oneLag(lag int) float64 {
	sum := 0.0
	for chain := range slices.Chunk(c.values, c.n) {
		sum += floats.Dot(chain[lag:], chain[:c.n-lag])
	}
	return sum / float64(len(c.values))
}

// allLags inverts the sum of the chains' power spectra.
func (c centred) allLags() []float64 {
	// Padding to 2n stops lags wrapping round, and a power of two keeps the FFT fast.
	size := 2 << bits.Len(uint(c.n-1))
	fft := fourier.NewFFT(size)
	padded := make([]float64, size)
	spectrum, power := make([]complex128, size/2+1), make([]complex128, size/2+1)
	for chain := range slices.Chunk(c.values, c.n) {
		copy(padded, chain)
		for k, z := range fft.Coefficients(spectrum, padded) {
			power[k] += complex(real(z)*real(z)+imag(z)*imag(z), 0)
		}
	}
	lags := fft.Sequence(padded, power)[:c.n]
	floats.Scale(1/(float64(size)*float64(len(c.values))), lags)
	return lags
}

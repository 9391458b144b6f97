package diagnose

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// centred holds chains less their own means, and their variances. All are in a
// unit of its own choosing, so only ratios are meaningful.
type centred struct {
	values []float64 // the chains, end to end
	n      int       // the length of each
	within float64   // the mean of the chains' sample variances
	pooled float64   // within·(n−1)/n, plus the sample variance of their means
}

// centre takes at least one chain, all of one length n ≥ 2.
func centre(chains [][]float64) centred {
	m, n := len(chains), len(chains[0])
	buffer := make([]float64, m+m*n)
	means, values := buffer[:m], buffer[m:]
	scale := unitScale(chains...)
	for c, chain := range chains {
		// Shift by the first value: sums lose the spread when |mean| ≫ spread.
		first := chain[0] * scale
		dst := floats.ScaleTo(values[c*n:][:n], scale, chain)
		floats.AddConst(-first, dst)
		mean := stat.Mean(dst, nil)
		floats.AddConst(-mean, dst)
		means[c] = (first - chains[0][0]*scale) + mean
	}
	squares := floats.Dot(values, values)
	pooled := squares / float64(m*n)
	if m > 1 {
		pooled += stat.Variance(means, nil)
	}
	return centred{values: values, n: n, within: squares / float64(m*(n-1)), pooled: pooled}
}

// meanAndSD returns the mean and sample standard deviation of x, working relative
// to an origin near its middle.
func meanAndSD(x []float64, origin float64) (mean, sd float64) {
	scale := unitScale(x)
	shifted := floats.ScaleTo(make([]float64, len(x)), scale, x)
	floats.AddConst(-origin*scale, shifted)
	mean, sd = stat.MeanStdDev(shifted, nil)
	return (origin*scale + mean) / scale, sd / scale
}

// unitScale returns a power of two that brings the largest magnitude near 1, so
// that squares neither overflow nor vanish.
func unitScale(chains ...[]float64) float64 {
	largest := 0x1p-1022
	for _, chain := range chains {
		for _, x := range chain {
			if size := math.Abs(x); size > largest {
				largest = size
			}
		}
	}
	_, exponent := math.Frexp(largest)
	return math.Ldexp(1, -exponent)
}

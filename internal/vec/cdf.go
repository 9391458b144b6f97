package vec

import "math"

// The ratio of these polynomials, lowest power first, is Φ(−x)·exp(x²/2) within
// 6e-17 of itself from 0 to maxCDF. They are printed by gen/fit_cdf.py.
var (
	cdfNum = [12]float64{
		0.5, 0.8262115864036964, 0.6769270284974378, 0.3552693068745238,
		0.13102542037878986, 0.03531950119443429, 0.007037673768257, 0.0010247677081642718,
		0.00010475170140291523, 6.83496722117769e-06, 2.18805740064389e-07, 0,
	}
	cdfDen = [12]float64{
		1, 2.4503077336102583, 2.808916766858356, 1.9925375880682075,
		0.9740950056212279, 0.3455531850694903, 0.09106730693172464, 0.017902308692221085,
		0.002585844434540002, 0.0002631220412032556, 1.713272209281561e-05, 5.484646546968023e-07,
	}
)

// maxCDF is where NormalCDF stops: Φ(−37.5) is 4.6e-308, and nearly subnormal.
const maxCDF = 37.5

// NormalCDF sets each z to Φ(z), the standard normal CDF, with a relative error
// under 2e-15. Results lie strictly inside (0,1): a z below −37.5 is taken as
// −37.5, and no result exceeds 1 − 2⁻⁵³. No z may be NaN.
func NormalCDF(z []float64) {
	n := whole(len(z))
	if n > 0 {
		normalCDFAsm(z[:n])
	}
	for i := n; i < len(z); i++ {
		z[i] = normalCDF(z[i])
	}
}

func normalCDF(z float64) float64 {
	x := min(math.Abs(z), maxCDF)
	tail := float64(degree11(&cdfNum, x) / degree11(&cdfDen, x) * bell(x))
	if z < 0 {
		return tail
	}
	return min(1-tail, 1-0x1p-53)
}

// bell returns exp(−x²/2). Rounding x² would cost up to three digits, so −x²/2 is
// kept as an exact large part and a small rest until exp has reduced its range.
func bell(x float64) float64 {
	head := math.Float64frombits(math.Float64bits(x) &^ (1<<27 - 1)) // 26 bits, whose square is exact
	large := float64(head * head * -0.5)
	small := float64((head - x) * (head + x) * 0.5)

	t := float64(large*math.Log2E) + rounder
	k := t - rounder
	r := large - float64(k*ln2Hi) - float64(k*ln2Lo) + small
	p := float64(degree11(&expSeries, r)*(r*r)) + r + 1
	return p * math.Float64frombits(math.Float64bits(t)<<52)
}

package vec

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// The rational approximations of Wichura's algorithm AS 241 (Applied
// Statistics 37, 1988), lowest power first.
var (
	centreNum = [8]float64{
		3.3871328727963666080e0, 1.3314166789178437745e2, 1.9715909503065514427e3, 1.3731693765509461125e4,
		4.5921953931549871457e4, 6.7265770927008700853e4, 3.3430575583588128105e4, 2.5090809287301226727e3,
	}
	centreDen = [8]float64{
		1, 4.2313330701600911252e1, 6.8718700749205790830e2, 5.3941960214247511077e3,
		2.1213794301586595867e4, 3.9307895800092710610e4, 2.8729085735721942674e4, 5.2264952788528545610e3,
	}
	tailNum = [8]float64{
		1.42343711074968357734e0, 4.63033784615654529590e0, 5.76949722146069140550e0, 3.64784832476320460504e0,
		1.27045825245236838258e0, 2.41780725177450611770e-1, 2.27238449892691845833e-2, 7.74545014278341407640e-4,
	}
	tailDen = [8]float64{
		1, 2.05319162663775882187e0, 1.67638483018380384940e0, 6.89767334985100004550e-1,
		1.48103976427480074590e-1, 1.51986665636164571966e-2, 5.47593808499534494600e-4, 1.05075007164441684324e-9,
	}
	farNum = [8]float64{
		6.65790464350110377720e0, 5.46378491116411436990e0, 1.78482653991729133580e0, 2.96560571828504891230e-1,
		2.65321895265761230930e-2, 1.24266094738807843860e-3, 2.71155556874348757815e-5, 2.01033439929228813265e-7,
	}
	farDen = [8]float64{
		1, 5.99832206555887937690e-1, 1.36929880922735805310e-1, 1.48753612908506148525e-2,
		7.86869131145613259100e-4, 1.84631831751005468180e-5, 1.42151175831644588870e-7, 2.04426310338993978564e-15,
	}
)

const (
	centreSquared = 0.180625               // the centre is |u − ½| ≤ 0.425
	farTail       = 1.3887943864964021e-11 // exp(−25)
)

// NormalQuantile sets each x, which must lie in (0,1), to the quantile of the
// standard normal distribution at x, with a relative error under 1e-14.
func NormalQuantile(x []float64) {
	for len(x) > 0 {
		n := whole(min(len(x), normalBatch))
		if n == 0 {
			break
		}
		normalQuantiles(x[:n])
		x = x[n:]
	}
	for i, u := range x {
		x[i] = normalQuantile(u)
	}
}

func normalQuantile(u float64) float64 {
	q := u - 0.5
	if r := centreSquared - float64(q*q); r >= 0 {
		return degree7(&centreNum, r) * q / degree7(&centreDen, r)
	}
	p := min(u, 1-u)
	if p < farTail {
		r := math.Sqrt(-math.Log(p)) - 5
		return math.Copysign(degree7(&farNum, r)/degree7(&farDen, r), q)
	}
	r := math.Sqrt(-log(p)) - 1.6
	return math.Copysign(degree7(&tailNum, r)/degree7(&tailDen, r), q)
}

const normalBatch = 256

// normalQuantiles does the centre first, and then gathers the 15% of values
// that lie in the tails, so that only those pay for a logarithm.
func normalQuantiles(x []float64) {
	var (
		tails [normalBatch / Lanes]uint8 // one bit a value
		at    [normalBatch]uint8
		u     [normalBatch]float64
	)
	normalCentreAsm(x, tails[:])
	n := 0
	for word := 0; word < len(x); word += 64 {
		for set := binary.LittleEndian.Uint64(tails[word/Lanes:]); set != 0; set &= set - 1 {
			i := word + bits.TrailingZeros64(set)
			at[uint8(n)], u[uint8(n)] = uint8(i), x[i]
			n++
		}
	}
	normalTailAsm(u[:whole(n+Lanes-1)])
	for j, i := range at[:n] {
		if z := u[j]; z*z < 44 { // 6.63², just short of the far tail
			x[i] = z
		} else {
			x[i] = normalQuantile(x[i])
		}
	}
}

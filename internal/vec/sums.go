package vec

import "math"

// laneSums holds, lane by lane, a sum, a sum of squares, a minimum and a
// maximum.
type laneSums = [4][Lanes]float64

func total(a *[Lanes]float64) float64 {
	return ((a[0] + a[1]) + (a[2] + a[3])) + ((a[4] + a[5]) + (a[6] + a[7]))
}

// Sums returns Σ(x − centre), Σ(x − centre)², and the least and greatest of x,
// which must not be empty or hold a NaN.
func Sums(x []float64, centre float64) (sum, squares, lo, hi float64) {
	var acc laneSums
	lo, hi = x[0], x[0]
	n := whole(len(x))
	if n > 0 {
		sumsAsm(&acc, x[:n], centre)
		least, most := &acc[2], &acc[3]
		lo = min(min(min(least[0], least[1]), min(least[2], least[3])), min(min(least[4], least[5]), min(least[6], least[7])))
		hi = max(max(max(most[0], most[1]), max(most[2], most[3])), max(max(most[4], most[5]), max(most[6], most[7])))
	}
	for l := range min(Lanes, len(x)-n) {
		s, ss := acc[0][l], acc[1][l]
		for i := uint(n + l); i < uint(len(x)); i += Lanes {
			lo, hi = widen(lo, hi, x[i])
			d := x[i] - centre
			s += d
			ss += float64(d * d)
		}
		acc[0][l], acc[1][l] = s, ss
	}
	// Adding 0 turns −0 into 0, whichever of the two a lane kept.
	return total(&acc[0]), total(&acc[1]), lo + 0, hi + 0
}

// widen is min and max without their care for NaN, which costs time.
func widen(lo, hi, x float64) (float64, float64) {
	if x < lo {
		lo = x
	}
	if x > hi {
		hi = x
	}
	return lo, hi
}

// Cross returns Σ(x − cx)(y − cy).
func Cross(x, y []float64, cx, cy float64) float64 {
	var acc [Lanes]float64
	y = y[:len(x)]
	n := whole(len(x))
	if n > 0 {
		crossAsm(&acc, x[:n], y, cx, cy)
	}
	for i := n; i < len(x); i++ {
		acc[i%Lanes] += float64((x[i] - cx) * (y[i] - cy))
	}
	return total(&acc)
}

// Outside returns the index of the first x that is NaN or outside [lo, hi], or
// len(x) if there is none.
func Outside(x []float64, lo, hi float64) int {
	i := whole(len(x))
	if i > 0 {
		i = insideAsm(x[:i], lo, hi)
	}
	for i < len(x) && lo <= x[i] && x[i] <= hi {
		i++
	}
	return i
}

// NotFinite returns the index of the first x that is NaN or infinite, or len(x)
// if there is none.
func NotFinite(x []float64) int { return Outside(x, -math.MaxFloat64, math.MaxFloat64) }

// ESS returns (Σx)²/Σx², the number of equal weights that x is as good as.
func ESS(x []float64) float64 {
	sum, squares, _, _ := Sums(x, 0)
	return sum * sum / squares
}

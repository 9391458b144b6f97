package vec

import "math"

// Weigh sets dst to (x − centre)·w. It may overwrite x or w.
func Weigh(dst, x, w []float64, centre float64) {
	x, w = x[:len(dst)], w[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		weighAsm(dst[:n], x, w, centre)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = (x[i] - centre) * w[i]
	}
}

// Combine sets dst to p·x + q·y. It may overwrite x or y.
func Combine(dst, x, y []float64, p, q float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		combineAsm(dst[:n], x, y, p, q)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = float64(p*x[i]) + float64(q*y[i])
	}
}

// Sqrt sets dst to the square roots of x. It may overwrite x.
func Sqrt(dst, x []float64) {
	x = x[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		rootAsm(dst[:n], x)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = math.Sqrt(x[i])
	}
}

package vec

// ExponentialQuantile sets each x, which must lie in (0,1), to −log(1−x), the
// quantile of the standard exponential distribution. The relative error is under
// 1e-15, however small x is.
func ExponentialQuantile(x []float64) {
	n := whole(len(x))
	if n > 0 {
		exponentialAsm(x[:n])
	}
	for i := n; i < len(x); i++ {
		v := 1 - x[i]
		lost := x[i] - (1 - v) // in rounding v
		x[i] = lost - log(v)
	}
}

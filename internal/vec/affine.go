package vec

// An Affine maps each coordinate x to x·scale + shift, clamped to [lo, hi],
// with one set of parameters an axis.
type Affine struct{ p pattern[float64] }

// NewAffine returns a map of points with dim coordinates. Set every axis
// before use.
func NewAffine(dim int) Affine { return Affine{newPattern[float64](dim, 4)} }

// Set sets the parameters of one axis.
func (a *Affine) Set(axis int, scale, shift, lo, hi float64) {
	for param, v := range [...]float64{scale, shift, lo, hi} {
		a.p.set(param, axis, v)
	}
}

// Apply maps the points of x in place.
func (a *Affine) Apply(x []float64) {
	for span := a.p.span(len(x)); len(x) > 0; x = x[span:] {
		n := whole(span)
		if n > 0 {
			affineAsm(x[:n], a.p.table, a.p.period)
		}
		a.apply(x[n:span], n)
	}
}

// apply is Apply for values that start at the given offset into the pattern.
func (a *Affine) apply(x []float64, offset int) {
	dim := a.p.dim
	for first := range min(dim, len(x)) {
		j := (offset + first) % dim
		scale, shift, lo, hi := a.p.row(0)[j], a.p.row(1)[j], a.p.row(2)[j], a.p.row(3)[j]
		for i := uint(first); i < uint(len(x)); i += uint(dim) {
			v := float64(x[i]*scale) + shift
			if v <= lo {
				v = lo
			}
			if v >= hi {
				v = hi
			}
			x[i] = v
		}
	}
}

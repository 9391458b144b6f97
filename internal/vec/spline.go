package vec

import "math"

// SplineCells is the number of equal parts that a [Spline] cuts an axis into.
const SplineCells = 256

// A Piece is x + (slope + bend·t)·t/SplineCells, for t from 0 to 1.
type Piece struct{ X, Slope, Bend, _ float64 }

// A Curve is a quadratic spline on (0,1). Piece k is centred on k/SplineCells.
type Curve [SplineCells + 1]Piece

// A Spline sends each axis of points through a curve.
type Spline struct {
	pieces []Piece
	p      pattern[uint64] // what makes the leading bits of a float an offset into pieces
}

// From 2·SplineCells to 4·SplineCells, the bits of a float before the point say
// which piece it is in.
const (
	splineShift  = 2*SplineCells + 0.5
	fractionBits = 43
	pieceBits    = 5 // a Piece has 32 bytes
)

// NewSpline returns the spline with the given curve on each axis.
func NewSpline(curves []*Curve) Spline {
	s := Spline{make([]Piece, 0, len(curves)*len(Curve{})), newPattern[uint64](len(curves), 1)}
	for axis, c := range curves {
		s.p.set(0, axis, (uint64(len(s.pieces))-math.Float64bits(splineShift)>>fractionBits)<<pieceBits)
		s.pieces = append(s.pieces, c[:]...)
	}
	return s
}

// Apply maps the points u, which must lie in the unit cube, in place. It sets
// slopes to the derivative at each coordinate.
func (s *Spline) Apply(u, slopes []float64) {
	offsets := s.p.row(0)
	for span := s.p.span(len(u)); len(u) > 0; u, slopes = u[span:], slopes[span:] {
		n := whole(span)
		if n > 0 {
			splineAsm(u[:n], slopes[:n], &s.pieces[0].X, s.p.table, s.p.period)
		}
		for i, j := n, n%s.p.period; i < span; i++ {
			t := float64(u[i]*SplineCells) + splineShift
			leading := math.Float64bits(t) >> fractionBits
			t -= math.Float64frombits(leading << fractionBits)
			p := &s.pieces[(leading<<pieceBits+offsets[j])>>pieceBits]
			rise := float64(p.Bend * t)
			slope := p.Slope + rise
			u[i], slopes[i] = Inside(p.X+float64(slope*(t*(1.0/SplineCells)))), slope+rise
			j++
			if j == len(offsets) {
				j = 0
			}
		}
	}
}

package vec

import "slices"

// A Gram finds [Cross] for every pair of many vectors, several times faster than one pair at a time. It is for
// one goroutine.
type Gram struct {
	sums, centred, products []float64
	columns                 []float64
}

// Sums returns the sums for some vectors of one length about their centres. That for i and j ≤ i is at
// i·len(x) + j. They are valid until the next call.
func (g *Gram) Sums(x [][]float64, centres []float64) []float64 {
	const chunk = 128 // values of each vector, which then all stay in the second-level cache
	width := len(x)
	sized := func(room []float64, n int) []float64 { return slices.Grow(room[:0], n)[:n] }
	g.sums, g.centred = sized(g.sums, width*width), sized(g.centred, width*chunk)
	g.products, g.columns = sized(g.products, width*Lanes), sized(g.columns, chunk*Lanes)
	clear(g.sums)
	for lo := 0; lo < len(x[0]); lo += chunk {
		n := min(chunk, len(x[0])-lo)
		for j, own := range x {
			centred := g.centred[j*chunk:][:n]
			for i, v := range own[lo:][:n] {
				centred[i] = v - centres[j]
			}
		}
		for top := 0; top < width; top += Lanes {
			g.addPanel(top, width, n, chunk)
		}
	}
	return g.sums
}

// addPanel adds the products of up to Lanes centred vectors, from top on, with themselves and all later ones. Those
// have n values each, and begin stride apart.
func (g *Gram) addPanel(top, width, n, stride int) {
	panels := [...]panel{{height: min(Lanes, width-top), columns: g.columns[:n*Lanes]}}
	p := &panels[0]
	for lane := range p.height {
		for i, v := range g.centred[(top+lane)*stride:][:n] {
			p.columns[i*Lanes+lane] = v
		}
	}
	m := Matrix{panels: panels[:]}
	m.multiply(g.products, g.centred[top*stride:], width-top, Lanes, stride)
	for i := top; i < width; i++ {
		sums := g.sums[i*width+top:][:p.height]
		for lane, product := range g.products[(i-top)*Lanes:][:p.height] {
			sums[lane] += product
		}
	}
}

package vec

// A Matrix multiplies points, a block at a time. It is immutable.
type Matrix struct {
	rows, cols int
	panels     []panel
	inPlace    bool // no panel reads a coordinate that a panel below it writes
}

// A panel is up to Lanes consecutive rows of a matrix. It leaves out the columns
// of zeros at either end, so that a triangular or banded matrix costs less.
type panel struct {
	top, height int       // its first row, and the number of rows
	left        int       // its first column
	columns     []float64 // Lanes entries for each column, padded with zeros
}

// NewMatrix returns the matrix whose entries are given row by row. It must have
// at least one column, and no more columns than rows.
func NewMatrix(rows, cols int, entries []float64) *Matrix {
	m := &Matrix{rows: rows, cols: cols, inPlace: true}
	for top := 0; top < rows; top += Lanes {
		height := min(Lanes, rows-top)
		block := entries[top*cols:][:height*cols]
		left, right := nonzeroColumns(block, cols)
		columns := make([]float64, (right-left)*Lanes)
		for i := range height {
			for j, entry := range block[i*cols:][left:right] {
				columns[j*Lanes+i] = entry
			}
		}
		m.panels = append(m.panels, panel{top, height, left, columns})
		if right > top+height {
			m.inPlace = false
		}
	}
	return m
}

// nonzeroColumns returns the shortest range of columns outside which all entries
// are 0, or the first column if there is no other entry.
func nonzeroColumns(entries []float64, cols int) (left, right int) {
	left = cols
	for ; len(entries) > 0; entries = entries[cols:] {
		for j, entry := range entries[:cols] {
			if entry != 0 {
				left, right = min(left, j), max(right, j+1)
			}
		}
	}
	if right == 0 {
		return 0, 1
	}
	return left, right
}

// copiedPoints is how many points are set aside at a time when a product cannot
// be done in place. It is enough to hide the cost of calling the kernel.
const copiedPoints = 16

// Multiplier returns a function, for one goroutine, that overwrites the start of
// each point of x with the matrix times that start. Points begin stride apart and
// must be finite. The last needs only as many values as the matrix has rows.
func (m *Matrix) Multiplier() func(x []float64, stride int) {
	count := func(x []float64, stride int) int { return (len(x) - m.rows + stride) / stride }
	if m.inPlace {
		return func(x []float64, stride int) { m.multiply(x, x, count(x, stride), stride, stride) }
	}
	src := make([]float64, copiedPoints*m.cols)
	return func(x []float64, stride int) {
		points := count(x, stride)
		for first := 0; first < points; first += copiedPoints {
			dst, n := x[first*stride:], min(copiedPoints, points-first)
			for i := range n {
				copy(src[i*m.cols:], dst[i*stride:][:m.cols])
			}
			m.multiply(dst, src, n, stride, m.cols)
		}
	}
}

// multiply takes the panels from the bottom up, so that a lower triangular matrix
// overwrites only coordinates that it has no more use for.
func (m *Matrix) multiply(dst, src []float64, points, dstStride, srcStride int) {
	if points <= 0 {
		return
	}
	for i := len(m.panels) - 1; i >= 0; i-- {
		p := &m.panels[i]
		dst, src := dst[p.top:], src[p.left:]
		if active != portable {
			panelAsm(dst, src, p.columns, points, dstStride, srcStride, p.height)
			continue
		}
		for point := range points {
			p.multiply(dst[point*dstStride:], src[point*srcStride:])
		}
	}
}

// multiply sets the start of dst to the panel times the start of src.
func (p *panel) multiply(dst, src []float64) {
	var sums [Lanes]float64
	src = src[:len(p.columns)/Lanes]
	// Four sums at a time stay in registers, where eight or an array would not.
	for i := 0; i < p.height; i += 4 {
		var s0, s1, s2, s3 float64
		for j, x := range src {
			at := j*Lanes + i
			column := p.columns[at : at+4 : at+4]
			s0 += float64(column[0] * x)
			s1 += float64(column[1] * x)
			s2 += float64(column[2] * x)
			s3 += float64(column[3] * x)
		}
		sums[i], sums[i+1], sums[i+2], sums[i+3] = s0, s1, s2, s3
	}
	for i := range dst[:p.height] {
		dst[i] = sums[i]
	}
}

package vec

// A pattern holds a few parameters for each axis of points that are stored
// one after another. Short points are tiled until they fill whole groups of
// Lanes; long ones are handled one at a time.
type pattern[T float64 | uint64] struct {
	dim, period int
	table       []T // one row of period entries for each parameter
}

func newPattern[T float64 | uint64](dim, params int) pattern[T] {
	period := dim
	for dim < 64 && period%Lanes != 0 {
		period *= 2
	}
	return pattern[T]{dim, period, make([]T, params*period)}
}

func (p *pattern[T]) row(param int) []T {
	return p.table[param*p.period:][:p.period]
}

func (p *pattern[T]) set(param, axis int, v T) {
	row := p.row(param)
	for i := axis; i < len(row); i += p.dim {
		row[i] = v
	}
}

// span returns how many of n values one call of the assembly can run over.
func (p *pattern[T]) span(n int) int {
	if p.period%Lanes == 0 {
		return n
	}
	return p.dim
}

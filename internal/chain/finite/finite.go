// Package finite solves finite Markov chains.
package finite

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/montecarlo/montecarlo/internal/fault"
)

// MaxStates bounds the size of a chain.
const MaxStates = 4096

// A Chain is a stochastic matrix with a unique stationary law.
type Chain struct {
	Rows   [][]float64
	closed []int // the states that the chain never leaves
}

// New checks and copies a transition matrix.
func New(p mat.Matrix) (Chain, error) {
	if dense, ok := p.(*mat.Dense); p == nil || ok && dense == nil {
		return Chain{}, fault.Invalid("the transition matrix is nil")
	}
	n, cols := p.Dims()
	if n != cols || n < 1 || n > MaxStates {
		return Chain{}, fault.Invalid("the transition matrix is %d×%d; it must be square, with 1 to %d states", n, cols, MaxStates)
	}
	c := Chain{Rows: make([][]float64, n)}
	for i := range c.Rows {
		row := mat.Row(nil, i, p)
		if j := slices.IndexFunc(row, func(x float64) bool { return !(x >= 0) }); j >= 0 {
			return Chain{}, fault.Invalid("the transition matrix is not stochastic: row %d, column %d is %v", i, j, row[j])
		}
		if sum := floats.Sum(row); math.Abs(sum-1) > 1e-9 {
			return Chain{}, fault.Invalid("the transition matrix is not stochastic: row %d sums to %v, not 1", i, sum)
		}
		c.Rows[i] = row
	}

	// If any state can be reached from all, the last root of a search against
	// the arrows is one.
	backward := func(i, j int) bool { return c.Rows[j][i] > 0 }
	root, seen := 0, make([]bool, n)
	for i := range n {
		if !seen[i] {
			root = i
			search(i, seen, backward)
		}
	}
	clear(seen)
	search(root, seen, backward)
	if i := slices.Index(seen, false); i >= 0 {
		return Chain{}, fault.Invalid("the chain has no unique stationary law: states %d and %d lead to separate closed classes", i, root)
	}
	clear(seen)
	c.closed = search(root, seen, func(i, j int) bool { return c.Rows[i][j] > 0 })
	return c, nil
}

// search marks and returns the unseen states that edges lead to from start.
func search(start int, seen []bool, edge func(i, j int) bool) []int {
	found := []int{start}
	seen[start] = true
	for next := 0; next < len(found); next++ {
		for j := range seen {
			if !seen[j] && edge(found[next], j) {
				found, seen[j] = append(found, j), true
			}
		}
	}
	return found
}

// Period returns the greatest common divisor of the lengths of the cycles that the chain goes on making.
func (c Chain) Period() (period int) {
	// The states are in the order of a breadth-first search, so each is reached before it is left.
	distance := map[int]int{c.closed[0]: 0}
	for _, from := range c.closed {
		for to, p := range c.Rows[from] {
			if p == 0 || period == 1 {
				continue
			}
			if known, ok := distance[to]; ok {
				period = GCD(period, distance[from]+1-known)
			} else {
				distance[to] = distance[from] + 1
			}
		}
	}
	return period
}

// GCD returns the greatest common divisor of two numbers that are not negative.
func GCD(a, b int) int {
	for b > 0 {
		a, b = b, a%b
	}
	return a
}

// Stationary returns the stationary law, by the elimination of Grassmann, Taksar
// and Heyman (1985). That never subtracts, so tiny probabilities keep their
// digits.
func (c Chain) Stationary() []float64 {
	n := len(c.closed)
	p := make([][]float64, n)
	for i, from := range c.closed {
		p[i] = make([]float64, n)
		for j, to := range c.closed {
			p[i][j] = c.Rows[from][to]
		}
	}
	for k := n - 1; k > 0; k-- {
		leaving := floats.Sum(p[k][:k])
		for i := range k {
			p[i][k] /= leaving
			floats.AddScaled(p[i][:k], p[i][k], p[k][:k])
		}
	}
	mass := make([]float64, n)
	mass[0] = 1
	for k := 1; k < n; k++ {
		for i := range k {
			mass[k] += mass[i] * p[i][k]
		}
		floats.Scale(1/(1+mass[k]), mass[:k+1]) // ratios may compound beyond float64
	}
	law := make([]float64, len(c.Rows))
	for i, state := range c.closed {
		law[state] = mass[i]
	}
	return law
}

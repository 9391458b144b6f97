package strata

import (
	"cmp"

	"github.com/montecarlo/montecarlo/internal/engine"
	"github.com/montecarlo/montecarlo/internal/fault"
	"github.com/montecarlo/montecarlo/internal/method/axismap"
	"github.com/montecarlo/montecarlo/internal/method/pilot"
)

// VEGAS is the method of that name in the root package. It follows VEGAS+
// (Lepage, 2021): a map of each axis, and unequal numbers of points in the
// cells of a grid under the map.
type VEGAS struct {
	Iterations    int
	AdaptFraction float64
	Map           *axismap.Map       // if set, used as it is
	Adapted       func(*axismap.Map) // if set, given the map of each stage
}

const (
	maxIterations = 1000
	maxRound      = 1 << 14 // points; further ones would tell little
	surveyShare   = 0.1     // of the budget, to find each cell's variance
	marginalNoise = 0.5     // the variance of a marginal from stratified pairs, over that from independent points
)

func (m VEGAS) withDefaults() VEGAS {
	m.Iterations, m.AdaptFraction = cmp.Or(m.Iterations, 5), cmp.Or(m.AdaptFraction, 0.15)
	return m
}

// Plan implements engine.Method.
func (m VEGAS) Plan(dim int, _ int64) (engine.Plan, error) {
	m = m.withDefaults()
	plan := plan("VEGAS", max(32, int64(2*float64(m.Iterations)/m.AdaptFraction)+1))
	switch {
	case m.Iterations < 0 || m.Iterations > maxIterations:
		return plan, fault.Invalid("VEGAS: Iterations is %d; it must be from 0 to %d", m.Iterations, maxIterations)
	case !(m.AdaptFraction >= 1e-6 && m.AdaptFraction <= 0.75):
		return plan, fault.Invalid("VEGAS: AdaptFraction is %v; it must be 0, or from 1e-6 to 0.75", m.AdaptFraction)
	case dim > axismap.MaxDim:
		return plan, fault.Invalid("VEGAS: the sampler's cube has %d dimensions; the limit is %d", dim, axismap.MaxDim)
	case m.Map != nil && m.Map.Dim() != dim:
		return plan, fault.Invalid("VEGAS: the map has %d dimensions, and the sampler's cube has %d", m.Map.Dim(), dim)
	}
	return plan, nil
}

// Start implements engine.Method.
func (m VEGAS) Start(br *engine.Branch) engine.Design {
	v := &vegas{VEGAS: m.withDefaults(), branch: br, axisMap: cmp.Or(m.Map, axismap.Identity(br.Dim))}
	return start(br, m, 1+1/float64(br.Dim), v.stage)
}

type vegas struct {
	VEGAS
	branch  *engine.Branch
	axisMap *axismap.Map
}

func (v *vegas) stage(n int64) (*pass, error) {
	br, end := v.branch, v.branch.Spent()+n
	pairs := func(share float64) int64 {
		return max(min(int64(share*float64(n)), int64(pilot.Capacity(br)), maxRound)/2, 1)
	}
	round := newGrid(br.Dim, pairs(v.AdaptFraction/float64(v.Iterations)))
	final := newGrid(br.Dim, pairs(surveyShare))
	s := pilot.New(br, 2*round.len(), true)
	for i := 0; i < v.Iterations && v.Map == nil; i++ {
		if _, err := survey(br, even(round, int64(round.len())), v.moving(), s); err != nil {
			return nil, err
		}
		v.axisMap = v.axisMap.Refine(s, marginalNoise)
	}
	if v.Adapted != nil {
		v.Adapted(v.axisMap)
	}

	s = pilot.New(br, 2*final.len(), false)
	surveyed, err := survey(br, even(final, int64(final.len())), v.moving(), s)
	if err != nil {
		return nil, err
	}
	baseline := s.Baselines()
	l := allocate(final, surveyed.neyman(baseline), (end-br.Spent())/2, br.Dim)
	return &pass{layout: l, branch: br, axisMap: v.moving(), baseline: baseline}, nil
}

// moving returns the map, or nil if it is the identity.
func (v *vegas) moving() pilot.Map {
	if v.axisMap.Moves() {
		return v.axisMap
	}
	return nil
}

package engine

import (
	"math"

	"github.com/montecarlo/montecarlo/internal/moments"
)

// A Pool joins the independent estimates of a design's stages. A stage of n
// points has the weight n^Rate, which is best if its variance goes as n^−Rate.
// Weights from the estimated variances would bias the result.
type Pool struct {
	Rate           float64
	all            moments.Summary
	points, weight float64
}

// Add takes in a stage, which it changes, and returns the estimate from all.
func (p *Pool) Add(stage *moments.Summary) *moments.Summary {
	n := stage.Weight()
	weight := math.Pow(n, p.Rate)
	if p.points == 0 {
		p.all.Copy(stage)
	} else {
		p.all.Reweight(p.weight)
		stage.Reweight(weight)
		p.all.Merge(stage)
		p.all.Reweight(p.points + n)
	}
	p.points, p.weight = p.points+n, p.weight+weight
	return &p.all
}

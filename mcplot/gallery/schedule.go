package main

import (
	"context"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"

	mc "github.com/montecarlo/montecarlo"
	"github.com/montecarlo/montecarlo/mcplot"
)

// The project is that of examples/schedule, so that the documents can show its
// code beside these pictures.
var (
	taskNames = []string{"design", "backend", "frontend", "testing"}
	tasks     = []mc.Sampler[float64]{mc.PERT(5, 10, 20), mc.PERT(15, 20, 45), mc.PERT(12, 22, 35), mc.PERT(4, 8, 20)}
	rankCorr  = mat.NewSymDense(4, []float64{
		1.0, 0.3, 0.3, 0.0,
		0.3, 1.0, 0.6, 0.4,
		0.3, 0.6, 1.0, 0.4,
		0.0, 0.4, 0.4, 1.0,
	})
)

func duration(days []float64) float64 { return days[0] + max(days[1], days[2]) + days[3] }

// outcome shows how long the project may take.
func outcome(ctx context.Context) (*plot.Plot, error) {
	o, err := mc.Describe(ctx, mc.Correlated(rankCorr, tasks...), duration, mc.Options{})
	if err != nil {
		return nil, err
	}
	p, err := mcplot.Histogram(o)
	if err != nil {
		return nil, err
	}
	p.X.Label.Text = "days to finish"
	return p, nil
}

// cumulative shows the chance of finishing in time, from so few points that the error can be seen.
func cumulative(ctx context.Context) (*plot.Plot, error) {
	o, err := mc.Describe(ctx, mc.Correlated(rankCorr, tasks...), duration, mc.Options{N: 500, Method: mc.Plain{}})
	if err != nil {
		return nil, err
	}
	p, err := mcplot.Cumulative(o, 0.95)
	if err != nil {
		return nil, err
	}
	p.X.Label.Text = "days to finish"
	return p, nil
}

// sensitivity shows which task matters most. Sobol indices need independent
// inputs, so it leaves out the correlations.
func sensitivity(ctx context.Context) (*plot.Plot, error) {
	indices, err := mc.Sensitivity(ctx, tasks, duration, mc.Options{N: 10000})
	if err != nil {
		return nil, err
	}
	p, err := mcplot.Sensitivity(indices, taskNames, 0.95)
	if err != nil {
		return nil, err
	}
	p.Title.Text = "What drives the schedule, if its tasks are independent"
	return p, nil
}

// Schedule finds how long a project may take, when the length of each task is
// uncertain and delays tend to come together.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/vg"

	mc "github.com/montecarlo/montecarlo"
	"github.com/montecarlo/montecarlo/mcplot"
)

func main() {
	path := flag.String("o", "schedule.png", "the picture to write: .png, .svg or .pdf")
	flag.Parse()

	// Each task has a least, a likeliest and a greatest number of days.
	design, backend, frontend, testing := mc.PERT(5, 10, 20), mc.PERT(15, 20, 45), mc.PERT(12, 22, 35), mc.PERT(4, 8, 20)
	// The correlations say how strongly each pair of tasks runs late together.
	tasks := mc.Correlated(mat.NewSymDense(4, []float64{
		1.0, 0.3, 0.3, 0.0,
		0.3, 1.0, 0.6, 0.4,
		0.3, 0.6, 1.0, 0.4,
		0.0, 0.4, 0.4, 1.0,
	}), design, backend, frontend, testing)
	// The backend and the frontend are built side by side, and testing waits for both.
	duration := func(days []float64) float64 { return days[0] + max(days[1], days[2]) + days[3] }

	outcome, err := mc.Describe(context.Background(), tasks, duration, mc.Options{})
	check(err)
	fmt.Println("If each task takes its likeliest time:", duration([]float64{10, 20, 22, 8}), "days")
	for _, p := range []float64{0.5, 0.8, 0.95} {
		days, err := outcome.Quantile(p)
		check(err)
		fmt.Printf("%.0f%% chance of finishing within %v days\n", 100*p, days)
	}

	picture, err := mcplot.Histogram(outcome)
	check(err)
	picture.X.Label.Text = "days to finish"
	check(picture.Save(16*vg.Centimeter, 10*vg.Centimeter, *path))
	fmt.Println("The histogram is in", *path)
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

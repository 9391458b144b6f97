// Asian prices a call on the arithmetic average of a share price, under Black
// and Scholes's model. It has no closed form, but the call on the geometric
// average has one and pays almost the same, which makes it a fine control variate.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"text/tabwriter"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	mc "github.com/montecarlo/montecarlo"
)

const (
	spot, strike = 100.0, 100.0
	rate, vol    = 0.05, 0.2 // per year
	expiry       = 1.0       // in years
	fixings      = 12
)

// logPrices returns the law of the log price at the fixings, which is normal.
func logPrices() (mean []float64, cov *mat.SymDense) {
	mean, cov = make([]float64, fixings), mat.NewSymDense(fixings, nil)
	for i := range fixings {
		t := expiry * float64(i+1) / fixings
		mean[i] = math.Log(spot) + (rate-vol*vol/2)*t
		for j := i; j < fixings; j++ {
			cov.SetSym(i, j, vol*vol*t)
		}
	}
	return mean, cov
}

var discount = math.Exp(-rate * expiry)

func arithmetic(path []float64) float64 {
	sum := 0.0
	for _, logPrice := range path {
		sum += math.Exp(logPrice)
	}
	return discount * max(sum/fixings-strike, 0)
}

func geometric(path []float64) float64 {
	return discount * max(math.Exp(stat.Mean(path, nil))-strike, 0)
}

// geometricPrice is Black's formula, which applies because the log of the
// geometric average is normal.
func geometricPrice(mean []float64, cov *mat.SymDense) float64 {
	m, s := stat.Mean(mean, nil), math.Sqrt(mat.Sum(cov))/fixings
	d := (m - math.Log(strike)) / s
	return discount * (math.Exp(m+s*s/2)*distuv.UnitNormal.CDF(d+s) - strike*distuv.UnitNormal.CDF(d))
}

func main() {
	const n = 1 << 16
	ctx := context.Background()
	mean, cov := logPrices()
	paths := mc.MultiNormal(mean, cov)
	controls := []mc.Control[[]float64]{{F: geometric, Mean: geometricPrice(mean, cov)}}
	fmt.Printf("The geometric call is worth %.6f. The arithmetic one, from %d paths:\n\n", controls[0].Mean, n)

	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "points\tcontrol\tprice\tworth in plain paths")
	row := func(points, control string, est mc.Estimate, err error) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Fprintf(table, "%s\t%s\t%v\t%.1e\n", points, control, est, est.ESS)
	}
	for _, points := range []struct {
		name   string
		method mc.Method
	}{{"plain", mc.Plain{}}, {"Sobol", mc.Sobol{}}} {
		opt := mc.Options{N: n, Method: points.method}
		est, err := mc.Mean(ctx, paths, arithmetic, opt)
		row(points.name, "none", est, err)
		est, err = mc.ControlVariates(ctx, paths, arithmetic, controls, opt)
		row(points.name, "geometric", est, err)
	}
	table.Flush()
}

// Quickstart gives every method the same budget on one integral with a known
// value, and compares what they make of it.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"strings"
	"text/tabwriter"

	mc "github.com/montecarlo/montecarlo"
)

// bell returns exp(−|x|²).
func bell(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += v * v
	}
	return math.Exp(-sum)
}

func main() {
	const n = 1 << 16
	cube := mc.Box([]float64{0, 0, 0, 0, 0}, []float64{1, 1, 1, 1, 1})
	exact := math.Pow(math.SqrtPi/2*math.Erf(1), 5)
	fmt.Printf("The integral of exp(−|x|²) over [0,1]⁵ is %.14f. From %d points:\n\n", exact, n)

	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "method\testimate\ttrue error\tESS\twhat ran")
	for _, method := range []mc.Method{
		mc.Plain{}, mc.Antithetic{}, mc.Stratified{}, mc.LatinHypercube{},
		mc.MISER{}, mc.VEGAS{}, mc.Halton{}, mc.Sobol{}, mc.Auto{},
	} {
		est, err := mc.Integrate(context.Background(), cube, bell, mc.Options{N: n, Method: method})
		if err != nil {
			log.Fatal(err)
		}
		name := strings.TrimPrefix(fmt.Sprintf("%T", method), "montecarlo.")
		fmt.Fprintf(table, "%s\t%v\t%.1e\t%.1e\t%s\n", name, est, math.Abs(est.Mean-exact), est.ESS, est.Method)
	}
	table.Flush()
	fmt.Println("\nESS is the number of plain points that would give the same error. Auto is the default.")
}

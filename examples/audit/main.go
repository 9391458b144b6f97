// Command audit looks for error bars that do not hold.
//
// Each trial draws an integrand from a family, a sampler, an estimator, a method and a way for the
// run to end, all at random, and runs with several seeds. A cell is the trials of one family that have
// up to two of those, or the shape of the cube, in common. The report gives each family, and each cell that
// misses a target. Then a job of many shards shows the bias, if any, of each method on each family.
//
//	go run ./examples/audit -seed 7
//	go run ./examples/audit -only 'pole,Sobol' -trials 100000 -shards 0 -v
package main

import (
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"runtime/debug"
	"strings"
)

func main() {
	seed := flag.Uint64("seed", 1, "the seed of the problems and the runs")
	trials := flag.Int("trials", 20000, "the number of trials to draw")
	shards := flag.Int("shards", 1000, "the shards of each job, or 0 for no jobs")
	only := flag.String("only", "", "run only the trials that have all of these labels, which commas separate")
	verbose := flag.Bool("v", false, "report every cell and every job")
	flag.Parse()
	debug.SetGCPercent(800) // many short runs on a small heap would keep the collector busy
	wanted := selection(strings.FieldsFunc(*only, func(r rune) bool { return r == ',' }))

	cells, err := audit(max(*trials, 0), *seed, wanted)
	if err != nil {
		log.Fatal(err)
	}
	misses := 0
	for _, c := range cells {
		switch {
		case c.fails():
			misses++
			fmt.Println(c, " MISS")
		case *verbose || !strings.Contains(c.name, ","):
			fmt.Println(c)
		}
	}
	fmt.Printf("%d of %d cells miss a target\n", misses, len(cells))
	if *shards > 0 {
		misses += reportShards(*shards, *seed, wanted, *verbose)
	}
	if misses > 0 {
		os.Exit(1)
	}
}

func reportShards(shards int, seed uint64, only selection, verbose bool) (misses int) {
	jobs, err := auditShards(shards, seed, only)
	if err != nil {
		log.Fatal(err)
	}
	var largest float64
	warned := 0
	for _, b := range jobs {
		if b.warned {
			warned++
		} else {
			largest = max(largest, math.Abs(b.errors))
		}
		if b.fails() {
			misses++
		}
		if b.fails() || verbose {
			fmt.Printf("%-52s off by %5.1f standard errors; warned: %v\n", b.name, b.errors, b.warned)
		}
	}
	fmt.Printf("%d of %d jobs show a bias; %d warn, and the rest are within %.1f standard errors\n", misses, len(jobs), warned, largest)
	return misses
}

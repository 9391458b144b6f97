package tail

import (
	"math"
	"slices"

	"github.com/montecarlo/montecarlo/internal/vec"
)

// Gap returns the greatest distance between neighbouring clusters of x, which it
// sorts, or 0 unless x falls into a few that are far apart for their widths.
func Gap(x []float64) float64 {
	const (
		maxClusters = 5
		apart       = 4 // standard deviations of the widest cluster, between one's edge and the next
		few         = 3 // that may be a tail's outermost, and no cluster
	)
	slices.Sort(x)
	var room [maxClusters + 1]int
	edges := append(room[:0], 0, len(x))
	for len(edges) <= min(maxClusters, len(x)/6) {
		at, gap := 0, 0.0
		for i := few + 1; i < len(x)-few; i++ {
			if x[i]-x[i-1] > gap && !slices.Contains(edges, i) {
				at, gap = i, x[i]-x[i-1]
			}
		}
		if gap == 0 {
			break
		}
		edges = append(edges, at)
		slices.Sort(edges)
		if within, between := clusters(x, edges); gap > apart*within {
			return between
		}
	}
	return 0
}

// clusters returns the greatest standard deviation within the runs of x between edges, and the
// greatest rise from one's mean to the next.
func clusters(x []float64, edges []int) (within, between float64) {
	last := math.Inf(1)
	for k, end := range edges[1:] {
		run := x[edges[k]:end]
		sum, squares, _, _ := vec.Sums(run, run[0])
		shift := sum / float64(len(run))
		within, between = max(within, (squares-sum*shift)/float64(max(len(run)-1, 1))), max(between, run[0]+shift-last)
		last = run[0] + shift
	}
	return math.Sqrt(within), between
}

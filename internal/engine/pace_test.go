package engine

import (
	"fmt"
	"testing"
	"time"
)

func TestChunksAreSizedToHalfAMillisecond(t *testing.T) {
	p := pace{chunk: 100}
	for _, c := range []struct {
		each time.Duration // the cost of a point
		next int
	}{
		{time.Microsecond, 200}, // it grows no faster than this
		{time.Microsecond, 400},
		{time.Microsecond, 500},
		{100 * time.Nanosecond, 1000},
		{100 * time.Nanosecond, 1024},
		{time.Second, 1},
	} {
		p.learn(p.size(), c.each*time.Duration(p.size()), 1024)
		equal(t, fmt.Sprint("the chunk at ", c.each, " a point"), p.size(), c.next)
		equal(t, "whether 501 points are slow", p.isSlow(501), c.each >= time.Microsecond)
		equal(t, "whether 500 points are slow", p.isSlow(500), c.each > time.Microsecond)
	}
}

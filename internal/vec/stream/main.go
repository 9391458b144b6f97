// Stream writes random numbers without end, for a battery of tests:
//
//	go run ./internal/vec/stream | dieharder -a -g 200
//
// They are the top 32 bits of the uniforms that a run would use, with the lanes
// interleaved and the generator seeded anew for each block.
package main

import (
	"encoding/binary"
	"os"

	"github.com/montecarlo/montecarlo/internal/vec"
)

func main() {
	var g vec.Generator
	u, out := make([]float64, 1024), make([]byte, 0, 1<<16)
	for block := uint64(0); ; block++ {
		g.Seed(vec.Derive(0, block))
		g.Fill(u)
		for _, x := range u {
			out = binary.LittleEndian.AppendUint32(out, uint32(x*0x1p32))
		}
		if len(out) == cap(out) {
			if _, err := os.Stdout.Write(out); err != nil {
				return // the reader has had enough
			}
			out = out[:0]
		}
	}
}

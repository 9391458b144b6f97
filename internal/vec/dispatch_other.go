//go:build !amd64 || purego

package vec

func widest() isa { return portable }

// Without assembly whole is 0, and none of these is called.

func fillAsm(*[4][Lanes]uint64, []float64)                             {}
func affineAsm([]float64, []float64, int)                              {}
func labelAsm([]float64, []int32, int)                                 {}
func placeAsm([]float64, []float64, []float64, int)                    {}
func splineAsm([]float64, []float64, *float64, []uint64, int)          {}
func scrambleAsm([]float64, []uint64, []uint64, int)                   {}
func normalCentreAsm([]float64, []uint8)                               {}
func normalTailAsm([]float64)                                          {}
func expAsm([]float64, float64)                                        {}
func exponentialAsm([]float64)                                         {}
func normalCDFAsm([]float64)                                           {}
func panelAsm([]float64, []float64, []float64, int, int, int, int)     {}
func sumsAsm(*laneSums, []float64, float64)                            {}
func crossAsm(*[Lanes]float64, []float64, []float64, float64, float64) {}
func weighAsm([]float64, []float64, []float64, float64)                {}
func combineAsm([]float64, []float64, []float64, float64, float64)     {}
func rootAsm([]float64, []float64)                                     {}
func insideAsm([]float64, float64, float64) int                        { return 0 }

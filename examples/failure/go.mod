module github.com/montecarlo/montecarlo/examples/failure

go 1.25.0

require (
	github.com/schollz/progressbar/v3 v3.19.1
	github.com/montecarlo/montecarlo v0.0.0
)

require (
	github.com/mitchellh/colorstring v0.0.0-20190213212951-d06e56a500db // indirect
	github.com/rivo/uniseg v0.4.7 // indirect
	golang.org/x/sys v0.46.0 // indirect
	golang.org/x/term v0.44.0 // indirect
	gonum.org/v1/gonum v0.17.0 // indirect
)

replace github.com/montecarlo/montecarlo => ../..

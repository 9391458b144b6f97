// Package mcplot draws Monte Carlo runs, with gonum.org/v1/plot.
//
//	p, err := mcplot.Running(estimates, 0.95)
//	...
//	p.Title.Text = "Price of the option"
//	err = p.Save(16*vg.Centimeter, 10*vg.Centimeter, "price.svg") // or .png
//
// Each function answers one question:
//
//   - [Running]: has the estimate settled?
//   - [Convergence]: which method's error falls fastest?
//   - [Weights]: do a few points carry all the importance weight?
//   - [Density]: do the draws follow their law?
//   - [Points]: where does a method look?
//   - [Trace] and [Autocorrelation]: have the chains mixed?
//
// The data come from [mc.Options.ProgressAt], [mc.Watch], [mc.Stream] and
// [mc.Sample]. They may have any scale, and are neither kept nor changed.
// Errors match [mc.ErrInvalid] or [mc.ErrNotFinite].
//
// A plot is the caller's to restyle and add to. Its legend stands to the right of
// the data, unless Legend.Left is set. The command in the directory gallery draws
// one plot of each kind.
package mcplot

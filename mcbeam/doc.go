// Package mcbeam spreads the shards of a Monte Carlo job over a cluster, with
// Apache Beam.
//
// Beam cannot send a closure to its workers, which run their own copies of the
// program. So a program calls [Register] at init time, and [Estimate] refers to the
// job by name.
//
// The errors that Register and Estimate return match [mc.ErrInvalid] under errors.Is.
// An error in a shard fails the pipeline.
//
// Only Beam's Prism runner is tested.
package mcbeam

// Package apitest tests the library through its public API, a file to a subject. It
// holds no code of its own.
package apitest

// Package cmd is the hbtest command line: flags in, text out.
//
// A lab builds hbtest with a driver of its own by registering that driver and
// calling [Main].
package cmd

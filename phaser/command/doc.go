// Package command registers the board type "command": a long-lived child process
// that drives a board which has no driver here.
//
// The child prints "ready" once. For each line of codes on its standard input it
// sets the board and prints "ok N", where N counts the lines from 1, or else
// "error" and a reason. When its input ends it makes the board safe and exits.
// The file board.py beside this package is a complete child.
package command

//go:build !unix

package devicelock

const noFollow = 0

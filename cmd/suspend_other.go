//go:build !unix

package cmd

func ignoreSuspension() {}

//go:build race

package training

func init() { underRaceDetector = true }

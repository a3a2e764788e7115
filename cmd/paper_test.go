package cmd

import "testing"

func TestPaperRefusesBadOptions(t *testing.T) {
	call(t, "paper", "--trials", "0").wantError(t, 2, "--trials")
	call(t, "paper", "--jobs", "-1").wantError(t, 2, "--jobs")
	call(t, "paper", "--out", ".").wantError(t, 2, "never overwritten")
}

//go:build unix

package command

import (
	"os"
	"os/exec"
	"syscall"
)

// detach gives the child a process group of its own. Ctrl-C then reaches only
// its parent, which mutes the radios before it halts the board.
func detach(process *exec.Cmd) { process.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }

// kill ends the child and whatever it has started.
func kill(process *os.Process) {
	_ = syscall.Kill(-process.Pid, syscall.SIGKILL)
	_ = process.Kill()
}

package cmd

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"hbtest/driver/rig"
	"hbtest/internal/runfolder"
)

func TestOneRunAtATimeHasADevice(t *testing.T) {
	t.Setenv("HBTEST_LOCK_DIR", t.TempDir())
	file, err := rig.Read(rigFile(t, unpluggedRig))
	if err != nil {
		t.Fatal(err)
	}
	config, err := file.Rig("")
	if err != nil {
		t.Fatal(err)
	}
	emulation, err := config.Emulate(rig.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer emulation.Close()
	path := rigFile(t, strings.Replace(unpluggedRig, "127.0.0.1:1", emulation.Endpoints["pluto"].Address, 1)+"path_gain: -60dB\nnoise: -110dB")
	arguments := func(flags ...string) []string {
		return append([]string{"run", "--config", path, "--trials", "2", "--out", filepath.Join(t.TempDir(), "run")}, flags...)
	}
	run := func(flags ...string) outcome { return call(t, arguments(flags...)...) }

	dir := filepath.Join(t.TempDir(), "holder")
	holder := program(t, "run", "--config", path, "--continuous", "--out", dir)
	if err := holder.Start(); err != nil {
		t.Fatal(err)
	}
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		if result, err := runfolder.ReadResult(dir); err == nil && result.Trials > 0 {
			break
		} else if time.Now().After(deadline) {
			t.Fatalf("the first run never got going: %+v, %v", result, err)
		}
	}
	who := fmt.Sprintf("process %d of user", holder.Process.Pid)
	run().wantError(t, 3, "device pluto", who, "--wait")
	run("--wait", "100ms").wantError(t, 3, "device pluto", who)
	run("--sim").wantError(t, 0)
	call(t, "run", "--resume", dir).wantError(t, 2, "another hbtest is writing")
	locks, _ := filepath.Glob(filepath.Join(os.Getenv("HBTEST_LOCK_DIR"), "*"))
	for _, lock := range locks {
		if info, err := os.Stat(lock); err != nil || info.Mode().Perm() != 0o666 {
			t.Errorf("other users cannot use %s: %v, %v", lock, info.Mode(), err)
		}
	}

	var summary strings.Builder
	next := program(t, arguments("--wait", "2min")...)
	next.Stdout = &summary
	stderr, err := next.StderrPipe()
	if err == nil {
		err = next.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	waited := false
	for lines := bufio.NewScanner(stderr); lines.Scan(); {
		if line := lines.Text(); strings.Contains(line, "waiting for device pluto") {
			waited = strings.Contains(line, who)
			_ = holder.Process.Kill()
			_ = holder.Wait()
		}
	}
	if err := next.Wait(); err != nil || !waited {
		t.Errorf("the run that queued named the holder: %t, and ended with %v", waited, err)
	}
	if !strings.Contains(summary.String(), "SIMULATED") {
		t.Errorf("emulated devices passed for hardware:\n%s", &summary)
	}
}

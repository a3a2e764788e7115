package command_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"hbtest/driver"
	"hbtest/internal/boardtest"
	"hbtest/internal/testenv"
)

// start runs a Python program, saved in a rig's folder, as a board.
func start(t *testing.T, program, keys string) (board driver.Board, folder string, err error) {
	t.Helper()
	python, folder := testenv.Python(t, "sys"), t.TempDir()
	must := boardtest.New(t).Must
	must(os.WriteFile(filepath.Join(folder, "my board.py"), []byte(program), 0o600))
	config, err := boardtest.Config(boardtest.Patient(fmt.Sprintf("command command: [%q, my board.py, '$HOME; *'], channels: 3, codes: 64, gain_steps: 7, can_switch_off: true%s", python, keys)))
	must(err)
	device, err := config.Open(t.Context(), driver.Env{Dir: folder})
	if err != nil {
		return nil, folder, err
	}
	t.Cleanup(func() { _ = device.Halt(context.Background()) })
	return device.(driver.Board), folder, nil
}

func TestTheShippedExample(t *testing.T) {
	t.Parallel()
	must := boardtest.New(t).Must
	example, err := os.ReadFile("board.py")
	must(err)
	board, folder, err := start(t, "import sys; sys.stderr = open('log', 'w'); print(sys.argv[1:], file=sys.stderr)\n"+string(example), "")
	must(err)
	states := []driver.State{{Phase: 63}, {Off: true}, {Phase: 5, Gain: 7}}
	must(errors.Join(board.Apply(t.Context(), states), board.Apply(t.Context(), states), board.Apply(t.Context(), boardtest.Phases(1, 2, 3))))
	if findings := board.(driver.Checker).Check(t.Context()); findings[0].Verdict != driver.Passed || findings[1].Verdict != driver.Unverifiable {
		t.Error(findings)
	}
	must(board.Halt(t.Context()))
	log, err := os.ReadFile(filepath.Join(folder, "log"))
	must(err)
	want := `['$HOME; *']
applied [State(phase=63, gain=0), None, State(phase=5, gain=7)]
applied [State(phase=1, gain=0), State(phase=2, gain=0), State(phase=3, gain=0)]
halted
`
	if got := strings.ReplaceAll(string(log), "\r", ""); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestProgramsThatMisbehave(t *testing.T) {
	const prelude = "import sys, time\nprint('ready', end='\\r\\n', flush=True)\ninput()\n"
	for body, want := range map[string][]string{
		"time.sleep(60)":                              {"no answer in time", "flush its output"},
		"print('ok 2', flush=True)":                   {"garbled", `"ok 2" in place of "ok 1"`},
		"print('error no power', flush=True)":         {"error no power"},
		"print('x' * 100000, flush=True)":             {"garbled", "a line of over"},
		"sys.stderr.write('x' * 100000); open('abc')": {"connection lost", "exit status 1", "FileNotFoundError"},
		"sys.exit(0)":                                 {"connection lost", "it has exited"},
	} {
		t.Run(want[0], func(t *testing.T) {
			t.Parallel()
			timeout := ""
			if strings.Contains(body, "sleep") {
				timeout = ", timeout: 300ms"
			}
			board, _, err := start(t, prelude+body, timeout)
			boardtest.New(t).Must(err)
			boardtest.WantError(t, board.Apply(t.Context(), boardtest.Phases(1, 2, 3)), append(want, "my board.py")...)
			boardtest.New(t).Must(board.(driver.Recoverer).Recover(t.Context()))
		})
	}
}

func TestHaltRestartsAProgramThatWasKilled(t *testing.T) {
	t.Parallel()
	board, folder, err := start(t, "import sys, time\nprint('ready', flush=True)\nfor _ in sys.stdin: time.sleep(60)\nopen('safe', 'w')", ", timeout: 1h")
	must := boardtest.New(t).Must
	must(err)
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if err := board.Apply(ctx, boardtest.Phases(1, 2, 3)); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	must(board.Halt(t.Context()))
	_, err = os.Stat(filepath.Join(folder, "safe"))
	must(err)
}

func TestProgramsThatDoNotStartOrStop(t *testing.T) {
	t.Parallel()
	_, err := boardtest.New(t).Open("board", "command command: [python3 board.py], channels: 1, codes: 2", nil)
	boardtest.WantError(t, err, "python3 board.py", "as a list")
	_, _, err = start(t, "import no_such_module", "")
	boardtest.WantError(t, err, "no_such_module")
	board, _, err := start(t, "import time\nprint('ready', flush=True)\ntime.sleep(60)", ", timeout: 100ms")
	boardtest.New(t).Must(err)
	boardtest.WantError(t, board.Halt(t.Context()), "was killed", "may not be safe")
}

// The program may take its whole timeout to make the board safe, and may print
// more than a pipe holds meanwhile.
func TestAProgramThatFailedIsNotKilledWhileItHalts(t *testing.T) {
	t.Parallel()
	board, folder, err := start(t, "import sys, time\nprint('ready', flush=True)\nfor _ in sys.stdin: print('error no power', flush=True)\n"+
		"print('x' * 200000, flush=True)\ntime.sleep(0.6)\nopen('safe', 'w')", "")
	must := boardtest.New(t).Must
	must(err)
	boardtest.WantError(t, board.Apply(t.Context(), boardtest.Phases(1, 2, 3)), "no power")
	_, err = os.Stat(filepath.Join(folder, "safe"))
	must(err)
}

func TestHaltSaysIfItCannotStartTheProgramAgain(t *testing.T) {
	t.Parallel()
	board, _, err := start(t, "import os, sys\nprint('ready', flush=True)\ninput()\nos.remove(sys.argv[0])\nsys.exit(1)", "")
	boardtest.New(t).Must(err)
	boardtest.WantError(t, board.Apply(t.Context(), boardtest.Phases(1, 2, 3)), "exit status 1")
	boardtest.WantError(t, board.Halt(t.Context()), "may not be safe")
}

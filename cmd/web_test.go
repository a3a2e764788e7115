package cmd

import (
	"bufio"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"hbtest/internal/live"
	"hbtest/internal/runfolder"
)

func watch(t testing.TB, link string) *websocket.Conn {
	t.Helper()
	conn, _, err := new(websocket.Dialer).Dial("ws://"+hostOf(link)+"/ws", nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func TestRunShowsItselfAndCanBeStoppedAndResumed(t *testing.T) {
	t.Parallel()
	dir, finished := filepath.Join(t.TempDir(), "run"), 0
	for _, args := range [][]string{{"--config", rigFile(t, smallRig), "--out", dir, "--trials", "100000", "--set", "sim.pace=10ms"}, {"--resume", dir}} {
		process := program(t, append([]string{"run", "--web", "0"}, args...)...)
		stderr, err := process.StderrPipe()
		if err == nil {
			err = process.Start()
		}
		if err != nil {
			t.Fatal(err)
		}
		line, _ := bufio.NewReader(stderr).ReadString('\n')
		link := strings.TrimSpace(strings.TrimPrefix(line, "The dashboard is at"))
		conn := watch(t, link)
		_ = conn.SetReadDeadline(time.Now().Add(patience))
		await := func(reached func(live.Status) bool) live.Status {
			for {
				var event struct{ Data live.Status }
				if err := conn.ReadJSON(&event); err != nil {
					t.Fatal(err)
				} else if reached(event.Data) {
					return event.Data
				}
			}
		}
		await(func(s live.Status) bool { return s.Done > finished && s.Transmitter == "on" })
		response, err := http.Post(link+"api/stop", "", nil)
		if err != nil {
			t.Fatal(err)
		}
		_ = response.Body.Close()
		finished = await(func(s live.Status) bool { return s.State == live.Stopped && s.Transmitter == "off" }).Done
		_ = process.Wait()
		if result, err := runfolder.ReadResult(dir); err != nil || result.Trials != finished || process.ProcessState.ExitCode() != 130 {
			t.Fatalf("the page has %d trials, the folder %d, and the status is %v: %v", finished, result.Trials, process.ProcessState, err)
		}
	}
}

package cmd

import (
	"bytes"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"hbtest/internal/runfolder"
	"hbtest/internal/units"
)

// markup would show as an image, or log an error, if it were not kept as text.
const markup = `<img src=x onerror=console.error(1)>`

func twoDecimals(db float64) string {
	return strings.Replace(fmt.Sprintf("%.2f dB", db), "-", "−", 1)
}

func TestThePageRunsBrowsesAndReconnects(t *testing.T) {
	t.Parallel()
	needsSignals(t)
	config, runs := filepath.Join(t.TempDir(), "hardware.yaml"), t.TempDir()
	keys := "{" + strings.ReplaceAll(strings.TrimSpace(smallRig), "\n", ", ") + ", training: {method: paper, energy: 20dB}"
	text := fmt.Sprintf("rigs:\n  small: %s}\n  %q: %[1]s, sim: {faults: [{kind: timeout, device: radio, trial: 2, times: 99}]}}\n", keys, markup)
	if err := os.WriteFile(config, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	args := []string{"--sim", "--config", config, "--out", runs, "--web"}
	s, b := startServe(t, append(args, "0")...), newBrowser(t)
	b.do(chromedp.Navigate(s.URL))
	b.shows("#empty", "No run yet")
	b.shows("#transmitter", "OFF")

	b.click("#continuous")
	b.shows("#transmitter", "TRANSMITTING")
	b.shows("#origin", "SIMULATED")
	first := b.await(`text("#channel-note")`)
	picture := b.await(`$("#channel canvas").width !== 300 && $("#channel canvas").toDataURL()`)
	second := b.await(`text("#channel-note") !== "` + first + `" && text("#channel-note")`)
	b.await(`$("#channel canvas").toDataURL() !== "` + picture + `"`)
	b.await(`[...document.querySelectorAll("#job figure")].every((figure) => figure.checkVisibility())`)
	name := strings.TrimPrefix(b.await(`$("#open-run").hash`), "#run/")

	b.click("#tab-runs")
	b.do(chromedp.KeyEvent(kb.Escape))
	b.shows("#transmitter", "OFF")
	dir := filepath.Join(runs, name)
	result, err := runfolder.ReadResult(dir)
	if err != nil || !result.Complete {
		t.Fatalf("%+v: %v", result, err)
	}
	notes := map[string]bool{}
	for record, err := range runfolder.Trials(dir, result.Trials) {
		if err != nil {
			t.Fatal(err)
		}
		notes[fmt.Sprintf("trial %d, NMSE %s", record.Index+1, twoDecimals(units.DB(record.Error/record.Power)))] = true
	}
	if !notes[first] || !notes[second] {
		t.Errorf("the page showed %q and %q, but the folder holds %v", first, second, notes)
	}
	b.do(chromedp.Navigate(s.URL)) // as a viewer who joins late
	b.shows("#tiles", twoDecimals(*result.NMSE))
	b.shows("#channel-note", fmt.Sprintf("trial %d,", result.Trials))

	b.choose("#rig", markup)
	b.click("#run")
	b.shows("#title", markup)
	b.shows("#notices", "device radio")
	b.shows("#health", "FAILED")
	b.do(chromedp.EmulateViewport(360, 700))
	const fits = `document.documentElement.scrollWidth <= innerWidth && !$("img")`
	b.await(fits)

	b.click("#tab-runs")
	b.click("#view-runs tbody tr:nth-child(1) input")
	b.click("#view-runs tbody tr:nth-child(2) input")
	b.await(fits)
	b.click("#compare")
	b.shows("#view-runs h1", "Two runs")
	b.shows("#view-runs table", twoDecimals(*result.NMSE))
	b.await(fits)
	b.click(`#view-runs a[href="#run/` + name + `"]`)
	b.shows(".files", "report.html")
	b.shows("#origin", "SIMULATED")
	b.await(fits)
	response, err := http.Get(b.await(`$("a[download='estimate.npy']").href`))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if info, err := os.Stat(filepath.Join(dir, "estimate.npy")); err != nil || info.Size() != response.ContentLength {
		t.Errorf("the download has %d bytes: %v", response.ContentLength, err)
	}

	b.click("#tab-live")
	b.shows("#transmitter", "OFF")
	// A connection that stays open but falls silent tells nothing either.
	for _, step := range [][2]string{{"STOP", "UNKNOWN"}, {"CONT", "OFF"}} {
		if err := exec.CommandContext(t.Context(), "sh", "-c", `kill -s "$0" "$1"`, step[0], strconv.Itoa(s.process.Process.Pid)).Run(); err != nil {
			t.Fatal(err)
		}
		b.shows("#transmitter", step[1])
	}
	s.signal(t, syscall.SIGINT)
	if err := s.process.Wait(); err != nil {
		t.Errorf("an idle server ends with %v", err)
	}
	b.shows("#transmitter", "UNKNOWN")
	b.shows("#stale", "stale")
	b.await(fits)
	startServe(t, append(args, hostOf(s.URL))...)
	b.shows("#empty", "No run yet")
	b.shows("#transmitter", "OFF")

	// The status that counts the settings may come after the capture of one.
	b.await(`(import(location.origin + "/live.js").then(({showLive}) => {
		const grid = {rows: 1, cols: 1, step: [1, 1], values: [0]}, end = {patterns_db: [[0]], phase_deg: grid};
		const capture = {chains: [], setting: {index: 0, first_slot: 0, slots: 1, tx: end, rx: end}};
		for (const [settings, changed] of [[0, undefined], [5, "status"]]) showLive({capture, status: {state: "done", done: 0, result: {settings}}}, changed);
		window.note = $("#training-note").textContent;
	}).catch((error) => (window.note = error.stack)), true)`)
	if note := b.await(`window.note`); !strings.HasPrefix(note, "setting 1 of 5") {
		t.Errorf("the page says %q", note)
	}
}

func TestThePageKeysAndMutesDevices(t *testing.T) {
	t.Parallel()
	needsSignals(t)
	config, b := rigFile(t, loopbackRig), newBrowser(t)
	e := startEmulate(t, "--config", config)
	serve := func(flags ...string) *served {
		s := startServe(t, append(append([]string{"--config", config, "--out", t.TempDir(), "--web", "0"}, e.flags()...), flags...)...)
		b.do(chromedp.Navigate(s.URL))
		return s
	}
	training := func() {
		t.Helper()
		b.await(`text("#state") === "training" && text("#transmitter") === "TRANSMITTING" && text("#channel-note")`)
	}

	// What is confirmed is the rig file as it is then, not as the page first saw it.
	retune := func(from, to string) {
		keys, err := os.ReadFile(config)
		if err == nil {
			err = os.WriteFile(config, bytes.Replace(keys, []byte(from), []byte(to), 1), 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	retune("2 GHz", "3 GHz")
	s := serve()
	b.shows("#controls", "Rig")
	retune("3 GHz", "2 GHz")
	if asked := b.transmit(); !strings.Contains(asked, "at 2 GHz") {
		t.Errorf("the question is %q", asked)
	}
	training()
	e.await(t, "transmitter ON")
	b.click("#stop")
	b.shows("#transmitter", "OFF")
	wantMuted(t, e.address("pluto"), true)

	b.transmit()
	training()
	s.signal(t, syscall.SIGTERM)
	_ = s.process.Wait()
	wantMuted(t, e.address("pluto"), true)
	b.shows("#transmitter", "UNKNOWN")

	serve("--set", "rx.alignment=loopback")
	b.transmit()
	b.shows("#prompt", "Please connect")
	b.shows("#transmitter", "OFF")
	wantMuted(t, e.address("pluto"), true)
	asked := b.await(`text("#prompt-text")`)
	b.click("#answer")
	b.await(`!$("#prompt").hidden ? text("#prompt-text") !== ` + strconv.Quote(asked) + ` : text("#transmitter") === "TRANSMITTING"`)
	b.click("#stop")
	b.await(`!$("#fields").disabled`)

	radio, pull := cable(t, e.address("pluto"))
	serve("--set", "devices.pluto.address="+radio)
	b.transmit()
	training()
	pull()
	b.shows("#unmuted", "could not be muted")
	b.shows("#transmitter", "UNKNOWN")
}

func TestABusyPortOpensNoDevice(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	// Opening these devices would end with status 3.
	config, busy, out := rigFile(t, loopbackRig), listener.Addr().String(), filepath.Join(t.TempDir(), "out")
	for _, command := range []string{"serve", "run"} {
		call(t, command, "--config", config, "--out", out, "--web", busy).wantError(t, 2, "--web", busy, "another address")
	}
	if _, err := os.Stat(out); err == nil {
		t.Error("a folder was made")
	}
}

func TestServeRefusesARigThatCannotBeRead(t *testing.T) {
	t.Parallel()
	call(t, "serve", "--sim", "--web", "0", "--rig", "lab2").wantError(t, 2, "lab1")
	call(t, "serve", "--web", "0", "--config", rigFile(t, "tx: {antenas: 4}")).wantError(t, 2, "antenas")
}

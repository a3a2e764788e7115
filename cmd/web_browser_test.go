package cmd

import (
	"bufio"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"hbtest/internal/testenv"
)

// browserPatience bounds each step in the browser, on a loaded machine too.
const browserPatience = 90 * time.Second

// serverDown matches what the browser itself logs of a try at a server that is down.
var serverDown = regexp.MustCompile(`^WebSocket connection to|^Failed to load resource: net::ERR_(CONNECTION_(REFUSED|RESET)|EMPTY_RESPONSE)$`)

// browser is a tab of headless Chromium. Its console must stay clean.
type browser struct {
	t   testing.TB
	ctx context.Context
}

func newBrowser(t testing.TB) *browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Program(t, "chromium")), chromedp.WindowSize(1440, 900),
		chromedp.WSURLReadTimeout(browserPatience), chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-sync", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	allocator, stopBrowser := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	messages := chromedp.Console(ctx)
	var reading sync.WaitGroup
	reading.Go(func() {
		for message, err := range messages {
			if err == nil && !serverDown.MatchString(message.Text) {
				t.Errorf("the console says: %v", message)
			}
		}
	})
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		reading.Wait()
	})
	return &browser{t, ctx}
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, browserPatience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

// await returns a JavaScript expression's value, as text, once it is truthy. In it,
// $ finds an element and text gives what that shows.
func (b *browser) await(expression string) string {
	b.t.Helper()
	const helpers = `const $ = (s) => document.querySelector(s), text = (s) => $(s)?.checkVisibility() ? $(s).innerText : "";`
	value, err := chromedp.Run(b.ctx, chromedp.PollFunction[string]("() => {"+helpers+"const value = "+expression+"; return value ? String(value) : false }",
		chromedp.WithPollingInterval(20*time.Millisecond), chromedp.WithPollingTimeout(browserPatience)))
	if err != nil {
		page, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText"))
		b.t.Fatalf("%s: %v; the page says:\n%s", expression, err, page)
	}
	return value
}

// shows waits until an element shows a text.
func (b *browser) shows(selector, part string) {
	b.t.Helper()
	quoted, _ := json.Marshal(part)
	b.await("text(`" + selector + "`).includes(" + string(quoted) + ")")
}

// click clicks on an element once a user could.
func (b *browser) click(selector string) {
	b.t.Helper()
	b.await("$(`" + selector + "`)?.checkVisibility() && !$(`" + selector + "`).matches(':disabled') && ($(`" + selector + "`).click(), true)")
}

func (b *browser) choose(selector, value string) {
	b.t.Helper()
	b.await("$(`" + selector + ":enabled`)?.checkVisibility() && ($(`" + selector + "`).value = `" + value + "`, $(`" + selector + "`).dispatchEvent(new Event('change')))")
}

// transmit starts a continuous run on hardware, and returns the question that it
// confirmed. News that is late withdraws the question, which is then asked for again.
func (b *browser) transmit() string {
	b.t.Helper()
	b.await(`$("#devices").value === "simulated"`)
	return b.await(`(() => {
		const question = text("#confirmation");
		if (question) return document.activeElement.id === "cancel" && text("#transmitter").includes("OFF") && ($("#confirm").click(), question);
		if (!text("#continuous") || $("#fields").disabled || Date.now() - window.asked < 1000) return false;
		[window.asked, $("#devices").value] = [Date.now(), "hardware"];
		$("#devices").dispatchEvent(new Event("change"));
		$("#continuous").click();
	})()`)
}

// served is a running `hbtest serve`.
type served struct {
	URL     string
	process *exec.Cmd
}

func startServe(t *testing.T, args ...string) *served {
	t.Helper()
	s := &served{process: program(t, append([]string{"serve", "--json"}, args...)...)}
	s.process.Cancel = func() error { return s.process.Process.Signal(syscall.SIGTERM) }
	s.process.WaitDelay = patience
	stdout, err := s.process.StdoutPipe()
	if err == nil {
		err = s.process.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.process.Wait() })
	if line, _ := bufio.NewReader(stdout).ReadBytes('\n'); json.Unmarshal(line, s) != nil {
		t.Fatalf("the first line is not JSON: %q", line)
	}
	return s
}

func (s *served) signal(t *testing.T, signal syscall.Signal) {
	t.Helper()
	if err := s.process.Process.Signal(signal); err != nil {
		t.Fatal(err)
	}
}

func hostOf(link string) string { return strings.Trim(strings.TrimPrefix(link, "http:"), "/") }

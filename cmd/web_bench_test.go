package cmd

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"hbtest"
	"hbtest/internal/desk"
	"hbtest/internal/experiment"
	"hbtest/web"
)

func startDashboard(b *testing.B) (*desk.Desk, string) {
	d := desk.New(desk.Options{})
	server, err := web.Listen("0", d.Events, d.Routes())
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() {
		_ = d.Close()
		server.Close()
	})
	return d, server.URL()
}

func lab1(b *testing.B, changes ...string) experiment.Spec {
	config, err := hbtest.Load("", "lab1", append(changes, "training.method=paper", "sim.coherence=50")...)
	if err != nil {
		b.Fatal(err)
	}
	return experiment.Spec{Config: config}
}

// BenchmarkTenViewers runs lab1 at 20 trials a second, without the dashboard and
// then with ten viewers, one of which never reads. The heap's growth is taken from
// the first quarter of the run to its end.
func BenchmarkTenViewers(b *testing.B) {
	const trials = 200
	spec := lab1(b, "sim.pace=50ms", fmt.Sprint("training.trials=", trials))
	var took [2]time.Duration
	var growth float64
	for b.Loop() {
		d, link := startDashboard(b)
		for viewer := range 10 {
			if conn := watch(b, link); viewer > 0 {
				go func() {
					for _, event, err := conn.NextReader(); err == nil; _, event, err = conn.NextReader() {
						_, _ = io.Copy(io.Discard, event)
					}
				}()
			}
		}
		watched := func(ctx context.Context, spec experiment.Spec, observers ...experiment.Observer) (*experiment.Result, error) {
			return d.Watch(ctx, spec, b.TempDir(), observers...)
		}
		for i, run := range []func(context.Context, experiment.Spec, ...experiment.Observer) (*experiment.Result, error){experiment.Run, watched} {
			var began time.Time
			var early, late runtime.MemStats
			_, err := run(b.Context(), spec, experiment.Observer{Measured: func(trial *experiment.Trial, _ *experiment.Result) error {
				switch trial.Index {
				case trials / 4:
					runtime.GC()
					runtime.ReadMemStats(&early)
					began = time.Now()
				case trials - 1:
					took[i] += time.Since(began)
					runtime.GC()
					runtime.ReadMemStats(&late)
				}
				return nil
			}})
			if err != nil {
				b.Fatal(err)
			}
			growth = float64(late.HeapAlloc) - float64(early.HeapAlloc)
		}
	}
	b.ReportMetric(100*(took[1].Seconds()/took[0].Seconds()-1), "%-slower")
	b.ReportMetric(growth/1e6, "MB-growth")
}

// BenchmarkTrialToPage times the way from a finished trial to Chromium: to its
// figures standing in the page, and to the end of the frame in which its maps are drawn. The
// first trial, which lays out the page, is reported by itself.
func BenchmarkTrialToPage(b *testing.B) {
	const trials = 20
	for _, size := range [][2]int{{32, 16}, {256, 64}} {
		b.Run(fmt.Sprintf("%dx%d", size[0], size[1]), func(b *testing.B) {
			spec := lab1(b, fmt.Sprint("tx.antennas=", size[0]), fmt.Sprint("rx.antennas=", size[1]), "sim.pace=500ms", fmt.Sprint("training.trials=", trials))
			d, link := startDashboard(b)
			page := newBrowser(b)
			var delays [2][]float64
			for b.Loop() {
				page.do(chromedp.Navigate(link))
				page.shows("#transmitter", "OFF")
				time.Sleep(3 * time.Second) // Chromium's own start keeps both cores busy
				page.await(`(window.seen = {}, new MutationObserver(() => {
					const times = (seen[parseInt($("#channel-note").textContent.slice(6)) - 1] ??= [Date.now()]);
					requestAnimationFrame(() => {
						const frameDone = new MessageChannel();
						frameDone.port1.onmessage = () => times.push(Date.now());
						frameDone.port2.postMessage(0);
					});
				}).observe($("#channel-note"), {childList: true}), true)`)
				var finished []time.Time
				_, err := d.Watch(b.Context(), spec, b.TempDir(), experiment.Observer{Measured: func(*experiment.Trial, *experiment.Result) error {
					finished = append(finished, time.Now())
					return nil
				}})
				if err != nil {
					b.Fatal(err)
				}
				page.await(fmt.Sprintf("seen[%d]?.length > 1", trials-1))
				seen, err := chromedp.Run(page.ctx, chromedp.Evaluate[map[int][]int64]("Object.fromEntries(Object.entries(seen).filter(([trial]) => trial >= 0))"))
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(seen[0][1]-finished[0].UnixMilli()), "ms-drawn-first")
				delete(seen, 0)
				for trial, times := range seen {
					for i := range delays {
						delays[i] = append(delays[i], float64(times[i]-finished[trial].UnixMilli()))
					}
				}
			}
			for i, name := range []string{"arrived", "drawn"} {
				slices.Sort(delays[i])
				b.ReportMetric(delays[i][len(delays[i])/2], "ms-"+name+"-median")
				b.ReportMetric(slices.Max(delays[i]), "ms-"+name+"-worst")
			}
		})
	}
}

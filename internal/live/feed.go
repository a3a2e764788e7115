// Package live turns what a job does into the dashboard's events, which are
// described in docs/dashboard.md.
//
// The job's goroutine only copies. Each type of event is drawn up on a goroutine
// of its own, at a bounded rate and only while someone watches. Only the newest
// event of each type is kept, so a slow viewer loses events and nothing queues.
package live

import (
	"context"
	"encoding/json"
	"iter"
	"sync"
	"time"
)

// Format is the version of the events and of the API.
const Format = 1

// heartbeat is the longest time between two statuses.
const heartbeat = 400 * time.Millisecond

// The topics, in the order in which a viewer gets them.
const (
	statusTopic = iota
	scheduleTopic
	trialTopic
	historyTopic
	captureTopic
	anglesTopic
	topicCount
)

// topic is one type of event.
type topic struct {
	name string
	// draw returns the job's number and the event's data, or nil if there is none.
	draw func() (job int, data any)
	// After each event the topic rests for pause, or for restRatio times as long as
	// the event took, which bounds its share of a core.
	pause     time.Duration
	restRatio time.Duration
	wake      chan struct{}

	// These are under Feed.boardMu. serial counts the events.
	event       []byte
	job, serial int
}

// Feed holds the state of the current or last job, and tells viewers of it.
type Feed struct {
	started time.Time
	topics  [topicCount]*topic
	stop    context.CancelFunc
	drawers sync.WaitGroup

	// mu is held only to copy.
	mu     sync.Mutex
	status Status
	run    *run
	// doubts holds the jobs after which a transmitter may have stayed on.
	doubts map[target]bool
	target target

	boardMu sync.Mutex
	viewers int
	// news is closed, and replaced, with each event.
	news chan struct{}
}

// NewFeed returns a feed with no job. Close it.
func NewFeed() *Feed {
	f := &Feed{started: time.Now(), status: Status{State: Idle}, run: new(run), doubts: map[target]bool{}, news: make(chan struct{})}
	const ms = time.Millisecond
	f.topics = [...]*topic{
		statusTopic:   {name: "status", draw: f.drawStatus, pause: 30 * ms},
		scheduleTopic: {name: "schedule", draw: f.drawSchedule},
		trialTopic:    {name: "trial", draw: f.drawTrial, pause: 40 * ms, restRatio: 3},
		historyTopic:  {name: "history", draw: f.drawHistory, pause: 100 * ms},
		captureTopic:  {name: "capture", draw: f.drawCapture, pause: 50 * ms, restRatio: 10},
		anglesTopic:   {name: "angles", draw: f.drawAngles, pause: 60 * ms, restRatio: 10},
	}
	ctx, stop := context.WithCancel(context.Background())
	f.stop = stop
	for _, t := range f.topics {
		t.wake = make(chan struct{}, 1)
		f.drawers.Go(func() { f.keepDrawing(ctx, t) })
	}
	return f
}

// Close stops the events, after drawing up the last state.
func (f *Feed) Close() {
	f.stop()
	f.drawers.Wait()
}

// touch says that the topics' data have changed. It never waits.
func (f *Feed) touch(topics ...int) {
	for _, index := range topics {
		select {
		case f.topics[index].wake <- struct{}{}:
		default:
		}
	}
}

func (f *Feed) keepDrawing(ctx context.Context, t *topic) {
	var beats <-chan time.Time
	if t == f.topics[statusTopic] {
		beats = time.Tick(heartbeat)
	}
	for {
		select {
		case <-t.wake:
		case <-beats:
		case <-ctx.Done():
			f.publish(t)
			return
		}
		began := time.Now()
		f.publish(t)
		if t == f.topics[trialTopic] {
			f.touch(anglesTopic) // only now, or it would compete with its trial for a core
		}
		select {
		case <-time.After(max(t.pause, t.restRatio*time.Since(began))):
		case <-ctx.Done():
		}
	}
}

func (f *Feed) publish(t *topic) {
	f.boardMu.Lock()
	watched := f.viewers > 0
	if !watched {
		t.event = nil // it would be old by the time that a viewer comes
	}
	f.boardMu.Unlock()
	if !watched {
		return
	}
	job, data := t.draw()
	if data == nil {
		return
	}
	event, err := json.Marshal(struct {
		Format int    `json:"format"`
		Type   string `json:"type"`
		Job    int    `json:"job"`
		Data   any    `json:"data"`
	}{Format, t.name, job, data})
	if err != nil {
		return // a figure that is not finite; the page shows its data as stale
	}
	f.boardMu.Lock()
	defer f.boardMu.Unlock()
	t.event, t.job = event, job
	t.serial++
	close(f.news)
	f.news = make(chan struct{})
}

// Events yields a viewer's events: a fresh status first, then the newest of each
// type whenever there is a newer one. When the context ends it yields what is left.
func (f *Feed) Events(ctx context.Context) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		var seen [topicCount]int
		f.boardMu.Lock()
		f.viewers++
		joined := f.topics[statusTopic].serial
		f.boardMu.Unlock()
		defer func() {
			f.boardMu.Lock()
			defer f.boardMu.Unlock()
			f.viewers--
		}()
		f.touch(statusTopic, scheduleTopic, trialTopic, historyTopic, captureTopic)
		for last := false; !last; {
			last = ctx.Err() != nil
			events, news := f.unseen(&seen, joined)
			for _, event := range events {
				if !yield(event) {
					return
				}
			}
			select {
			case <-news:
			case <-ctx.Done():
			}
		}
	}
}

// unseen returns the events of the status's job that a viewer has not had.
func (f *Feed) unseen(seen *[topicCount]int, joined int) (events [][]byte, news <-chan struct{}) {
	f.boardMu.Lock()
	defer f.boardMu.Unlock()
	status := f.topics[statusTopic]
	for i, t := range f.topics {
		if status.serial > joined && t.serial > seen[i] && t.job == status.job && t.event != nil {
			events, seen[i] = append(events, t.event), t.serial
		}
	}
	return events, f.news
}

package web

import (
	"context"
	"fmt"
	"iter"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/gorilla/websocket"
)

const (
	maxViewers = 32
	// maxViewerBytes bounds a message from a viewer, who has nothing to say.
	maxViewerBytes = 1 << 10
	// writeTimeout frees the place of a viewer that has stopped reading.
	writeTimeout = time.Minute
	// socketBytes keeps the kernel from queueing many old events for a slow viewer.
	socketBytes = 256 << 10
)

// viewers serves the websocket.
type viewers struct {
	events func(context.Context) iter.Seq[[]byte]
	open   context.Context
	end    context.CancelFunc

	mu      sync.Mutex
	count   int
	present sync.WaitGroup
}

func newViewers(events func(context.Context) iter.Seq[[]byte]) *viewers {
	v := &viewers{events: events}
	v.open, v.end = context.WithCancel(context.Background())
	return v
}

func (v *viewers) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !v.enter() {
		http.Error(w, fmt.Sprintf("the dashboard has its %d viewers; close one", maxViewers), http.StatusServiceUnavailable)
		return
	}
	defer v.leave()
	conn, err := new(websocket.Upgrader).Upgrade(w, r, nil)
	if err != nil {
		return // Upgrade has answered
	}
	if socket, ok := conn.NetConn().(*net.TCPConn); ok {
		_ = socket.SetWriteBuffer(socketBytes)
	}
	ctx, cancel := context.WithCancel(v.open)
	var helpers sync.WaitGroup
	sent := make(chan struct{})
	helpers.Go(func() {
		defer cancel()
		conn.SetReadLimit(maxViewerBytes)
		for {
			if _, _, err := conn.ReadMessage(); err != nil {
				return
			}
		}
	})
	helpers.Go(func() {
		<-ctx.Done()
		select { // the last events may still go out
		case <-sent:
			_ = conn.WriteControl(websocket.CloseMessage, websocket.FormatCloseMessage(websocket.CloseNormalClosure, ""), time.Now().Add(closeTimeout))
		case <-time.After(closeTimeout):
		}
		_ = conn.Close()
	})
	for event := range v.events(ctx) {
		_ = conn.SetWriteDeadline(time.Now().Add(writeTimeout))
		if conn.WriteMessage(websocket.TextMessage, event) != nil {
			break
		}
	}
	close(sent)
	cancel()
	helpers.Wait()
}

func (v *viewers) enter() bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.count == maxViewers || v.open.Err() != nil {
		return false
	}
	v.count++
	v.present.Add(1)
	return true
}

func (v *viewers) leave() {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.count--
	v.present.Done()
}

func (v *viewers) close() {
	v.mu.Lock()
	v.end()
	v.mu.Unlock()
	v.present.Wait()
}

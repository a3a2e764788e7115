package web

import (
	"context"
	"crypto/rand"
	"embed"
	"fmt"
	"io/fs"
	"iter"
	"net"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"
)

//go:embed page
var files embed.FS

const (
	maxRequestBytes = 16 << 10
	requestTimeout  = 10 * time.Second
	// closeTimeout is how long requests and viewers get to finish.
	closeTimeout = 3 * time.Second
)

// Server is a dashboard that is being served.
type Server struct {
	link    string
	http    *http.Server
	viewers *viewers
	serving sync.WaitGroup
}

// Listen serves the dashboard at an address: HOST:PORT, or a port alone for
// loopback. Any address but loopback needs the token that [Server.URL] holds.
//
// events is called for each viewer, and yields its messages until the context
// ends. It is held up by that viewer alone. api gets the requests under /api/ that
// have passed the guards.
func Listen(address string, events func(context.Context) iter.Seq[[]byte], api http.Handler) (*Server, error) {
	host, port, err := splitAddress(address)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return nil, fmt.Errorf("cannot serve the dashboard at %s (%w); stop the program that uses it, or name another address: port 0 takes a free one", address, err)
	}
	g, link := guardFor(host, listener.Addr().(*net.TCPAddr))
	return serve(listener, g, link, events, api), nil
}

func splitAddress(address string) (host, port string, err error) {
	if port = address; strings.Contains(address, ":") {
		host, port, err = net.SplitHostPort(address)
	}
	if _, bad := strconv.ParseUint(port, 10, 16); err != nil || bad != nil {
		return "", "", fmt.Errorf("%q is not an address for the dashboard; write a port, or HOST:PORT as in localhost:8080", address)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	return host, port, nil
}

// guardFor returns the guard and the link of a server that was asked to listen at
// host, and was bound to an address.
func guardFor(host string, bound *net.TCPAddr) (guard, string) {
	g, port := guard{names: []string{"localhost", strings.ToLower(host)}}, strconv.Itoa(bound.Port)
	link := url.URL{Scheme: "http", Path: "/"}
	if !bound.IP.IsLoopback() {
		g.token, g.cookie = rand.Text(), "hbtest-"+port
		link.RawQuery = "token=" + g.token
		if machine, err := os.Hostname(); err == nil {
			g.names = append(g.names, strings.ToLower(machine), strings.ToLower(machine)+".local")
			if bound.IP.IsUnspecified() {
				host = machine
			}
		}
	}
	link.Host = net.JoinHostPort(host, port)
	return g, link.String()
}

func serve(listener net.Listener, g guard, link string, events func(context.Context) iter.Seq[[]byte], api http.Handler) *Server {
	s := &Server{link: link, viewers: newViewers(events)}
	page, _ := fs.Sub(files, "page") // the name is valid
	routes := http.NewServeMux()
	routes.Handle("/", http.FileServerFS(page))
	routes.HandleFunc("/{script}", func(w http.ResponseWriter, r *http.Request) {
		// Windows may register another type, and browsers then refuse a module.
		if strings.HasSuffix(r.URL.Path, ".js") {
			w.Header().Set("Content-Type", "text/javascript; charset=utf-8")
		}
		http.ServeFileFS(w, r, page, r.PathValue("script"))
	})
	routes.Handle("/ws", s.viewers)
	routes.Handle("/api/", http.MaxBytesHandler(api, maxRequestBytes))
	s.http = &http.Server{Handler: g.protect(routes), ReadTimeout: requestTimeout, IdleTimeout: time.Minute, MaxHeaderBytes: 64 << 10}
	s.serving.Go(func() { _ = s.http.Serve(listener) }) // it ends with Close
	return s
}

// URL returns the link to the page, with the token if one is needed.
func (s *Server) URL() string { return s.link }

// Close ends the viewers' events, and stops serving. It may be called twice.
func (s *Server) Close() {
	s.viewers.close()
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close()
	}
	s.serving.Wait()
}

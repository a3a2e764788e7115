package web

import (
	"context"
	"io"
	"io/fs"
	"iter"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func greet(ctx context.Context) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		if yield([]byte("hello")) {
			<-ctx.Done()
			yield([]byte("goodbye"))
		}
	}
}

var drain = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
	if _, err := io.ReadAll(r.Body); err != nil {
		w.WriteHeader(http.StatusRequestEntityTooLarge)
	}
})

// start serves on loopback, with the guard of a server that is bound to ip.
func start(t *testing.T, ip string) (s *Server, address, token string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	g, link := guardFor(ip, &net.TCPAddr{IP: net.ParseIP(ip), Port: listener.Addr().(*net.TCPAddr).Port})
	s = serve(listener, g, link, greet, drain)
	t.Cleanup(s.Close)
	parsed, err := url.Parse(s.URL())
	if err != nil {
		t.Fatal(err)
	}
	return s, listener.Addr().String(), parsed.Query().Get("token")
}

func request(t *testing.T, client *http.Client, method, link, body string, header http.Header) int {
	t.Helper()
	r, err := http.NewRequestWithContext(t.Context(), method, link, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	r.Header, r.Host, r.Close = header, header.Get("Host"), true
	response, err := client.Do(r)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if !strings.Contains(response.Header.Get("Content-Security-Policy"), "frame-ancestors 'none'") {
		t.Errorf("%s may be shown in a frame", link)
	}
	return response.StatusCode
}

func dial(t *testing.T, link string, header http.Header) (*websocket.Conn, int) {
	t.Helper()
	conn, response, err := new(websocket.Dialer).Dial(link, header)
	if response == nil {
		t.Fatal(err)
	}
	if conn != nil {
		t.Cleanup(func() { _ = conn.Close() })
		_ = conn.SetReadDeadline(time.Now().Add(30 * time.Second))
	}
	return conn, response.StatusCode
}

func TestHostAndOriginAreChecked(t *testing.T) {
	_, address, _ := start(t, "127.0.0.1")
	for _, c := range []struct {
		host, origin string
		passes       bool
	}{
		{address, "", true},
		{address, "http://" + address, true},
		{"localhost:9000", "http://localhost:9000", true}, // a tunnel
		{"[::1]:9000", "", true},
		{address, "http://other.example", false},
		{address, "http://127.0.0.1:1", false},
		{address, "null", false},
		{"other.example", "http://other.example", false},
		{"localhost.other.example", "", false},
	} {
		header := http.Header{"Host": {c.host}}
		if c.origin != "" {
			header.Set("Origin", c.origin)
		}
		posted := request(t, http.DefaultClient, "POST", "http://"+address+"/api/run", "", header)
		_, dialled := dial(t, "ws://"+address+"/ws", header)
		if want := map[bool][2]int{true: {200, 101}, false: {403, 403}}[c.passes]; [2]int{posted, dialled} != want {
			t.Errorf("%+v: POST and websocket give %d and %d, want %v", c, posted, dialled, want)
		}
	}
}

func TestAnyAddressButLoopbackNeedsTheToken(t *testing.T) {
	if _, _, token := start(t, "127.0.0.1"); token != "" {
		t.Errorf("loopback has the token %q", token)
	}
	_, address, token := start(t, "0.0.0.0")
	if _, _, other := start(t, "192.0.2.1"); len(token) < 26 || len(other) < 26 || other == token {
		t.Fatalf("the tokens are %q and %q", token, other)
	}
	for query, want := range map[string][2]int{"": {401, 401}, "?token=": {401, 401}, "?token=" + token[1:]: {401, 401}, "?token=" + token: {200, 101}} {
		for _, route := range []string{"/", "/main.js", "/api/runs"} {
			if got := request(t, http.DefaultClient, "GET", "http://"+address+route+query, "", http.Header{}); got != want[0] {
				t.Errorf("%s%s gives %d, want %d", route, query, got, want[0])
			}
		}
		if _, got := dial(t, "ws://"+address+"/ws"+query, nil); got != want[1] {
			t.Errorf("/ws%s gives %d, want %d", query, got, want[1])
		}
	}
	jar, _ := cookiejar.New(nil)
	browser := &http.Client{Jar: jar}
	request(t, browser, "GET", "http://"+address+"/?token="+token, "", http.Header{})
	if got := request(t, browser, "POST", "http://"+address+"/api/stop", "", http.Header{}); got != 200 {
		t.Errorf("a browser that has opened the link gets %d", got)
	}
	if got := request(t, browser, "POST", "http://"+address+"/api/run", "", http.Header{"Origin": {"http://other.example"}}); got != 403 {
		t.Errorf("another site's page in that browser gets %d", got)
	}
}

func TestAddresses(t *testing.T) {
	for _, address := range []string{"0", ":0", "localhost:0"} {
		s, err := Listen(address, greet, drain)
		if err != nil {
			t.Fatal(err)
		}
		defer s.Close()
		if !regexp.MustCompile(`^http://(127\.0\.0\.1|localhost):\d+/$`).MatchString(s.URL()) {
			t.Errorf("%q is served at %s", address, s.URL())
		}
		busy := strings.Trim(strings.TrimPrefix(s.URL(), "http:"), "/")
		if _, err := Listen(busy, greet, drain); err == nil || !strings.Contains(err.Error(), busy) {
			t.Errorf("a busy port gives %v", err)
		}
	}
	for _, address := range []string{"", "localhost", "localhost:", "70000", "http://localhost:80/"} {
		if _, err := Listen(address, greet, drain); err == nil || !strings.Contains(err.Error(), "HOST:PORT") {
			t.Errorf("%q gives %v", address, err)
		}
	}
}

func TestSizesAndViewersAreBounded(t *testing.T) {
	_, address, _ := start(t, "127.0.0.1")
	if got := request(t, http.DefaultClient, "POST", "http://"+address+"/api/run", strings.Repeat(" ", maxRequestBytes+1), http.Header{}); got != 413 {
		t.Errorf("a long request gives %d", got)
	}
	var conn *websocket.Conn
	for i := range maxViewers {
		if conn, _ = dial(t, "ws://"+address+"/ws", nil); conn == nil {
			t.Fatalf("viewer %d is refused", i+1)
		}
	}
	if _, got := dial(t, "ws://"+address+"/ws", nil); got != 503 {
		t.Errorf("one viewer too many gets %d", got)
	}
	err := conn.WriteMessage(websocket.TextMessage, make([]byte, maxViewerBytes+1))
	for err == nil {
		_, _, err = conn.ReadMessage()
	}
	if !websocket.IsCloseError(err, websocket.CloseMessageTooBig) {
		t.Errorf("a long message gives %v", err)
	}
	for conn, deadline := (*websocket.Conn)(nil), time.Now().Add(30*time.Second); conn == nil; conn, _ = dial(t, "ws://"+address+"/ws", nil) {
		if time.Now().After(deadline) {
			t.Fatal("the viewer's place is not freed")
		}
	}
}

func TestCloseSendsTheLastEvents(t *testing.T) {
	s, address, _ := start(t, "127.0.0.1")
	conn, _ := dial(t, "ws://"+address+"/ws", nil)
	s.Close()
	for _, want := range []string{"hello", "goodbye"} {
		if _, got, err := conn.ReadMessage(); string(got) != want {
			t.Fatalf("got %q and %v, want %q", got, err, want)
		}
	}
}

func TestThePageNeedsNoNetworkAndWritesNoMarkup(t *testing.T) {
	names, _ := fs.Glob(files, "page/*")
	if len(names) < 3 {
		t.Fatalf("the page is %v", names)
	}
	for _, name := range names {
		text, _ := files.ReadFile(name)
		text = []byte(strings.ReplaceAll(string(text), "http://www.w3.org/2000/svg", ""))
		if found := regexp.MustCompile(`https?://|innerHTML|outerHTML|insertAdjacentHTML|document\.write`).Find(text); found != nil {
			t.Errorf("%s holds %s", name, found)
		}
	}
}

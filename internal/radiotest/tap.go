package radiotest

import (
	"io"
	"net"
	"os"
	"regexp"
	"sync"
	"testing"
	"time"

	"hbtest/driver"
	"hbtest/internal/iiod"
	"hbtest/internal/testenv"
)

// Tap stands before an emulated iiod and keeps the requests.
type Tap struct {
	Address  string
	t        testing.TB
	emulator string
	mu       sync.Mutex
	requests []byte
}

// NewTap starts a tap before the emulator at an address.
func NewTap(t testing.TB, emulator string) *Tap {
	tap := &Tap{t: t, emulator: emulator}
	tap.Address = Serve(t, func(client *net.TCPConn) {
		server, err := net.Dial("tcp", emulator)
		if err != nil {
			t.Error(err)
			return
		}
		var copying sync.WaitGroup
		copying.Go(func() { _, _ = io.Copy(client, server) })
		_, _ = io.Copy(io.MultiWriter(tap, server), client)
		server.Close()
		copying.Wait()
	})
	return tap
}

func (tap *Tap) Write(request []byte) (int, error) {
	tap.mu.Lock()
	defer tap.mu.Unlock()
	tap.requests = append(tap.requests, request...)
	return len(request), nil
}

// Requests returns what was sent since the last call.
func (tap *Tap) Requests() string {
	tap.mu.Lock()
	defer tap.mu.Unlock()
	requests := string(tap.requests)
	tap.requests = nil
	return requests
}

var attributeRequest = regexp.MustCompile(`(?:READ|WRITE) (iio:device\d+) ([\w ]+?)(?: \d+)?\r\n`)

// HoldAgainst fails for each attribute that was used but is not in the named
// dump of a real board. Aliases give the dump's name for a label.
func (tap *Tap) HoldAgainst(dump string, aliases map[string]string) {
	t := tap.t
	t.Helper()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	text, err := os.ReadFile(testenv.Shared(t, "hardware/iio-contexts/"+dump+".xml"))
	must(err)
	dumped, err := iiod.ParseContext(string(text))
	must(err)
	conn, err := iiod.New(tap.emulator, time.Minute, driver.Env{})
	must(err)
	defer conn.Close()
	emulated, err := conn.Describe(t.Context())
	must(err)
	twins := map[string]*iiod.Device{}
	for _, device := range emulated.Devices {
		twins[device.ID] = dumped.Find(aliases[device.Label], device.Name)
	}
	tap.mu.Lock()
	defer tap.mu.Unlock()
	requests := attributeRequest.FindAllStringSubmatch(string(tap.requests), -1)
	if len(requests) == 0 {
		t.Error("no attribute was used")
	}
	for _, request := range requests {
		if twin := twins[request[1]]; twin == nil || !twin.Has(twin.Attr(request[2])) {
			t.Errorf("%s has no attribute for %q", dump, request[0])
		}
	}
}

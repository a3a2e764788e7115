package web_test

import (
	"context"
	"fmt"
	"iter"
	"log"
	"net/http"
	"slices"
	"strings"

	"github.com/gorilla/websocket"

	"hbtest/web"
)

// A script reads the same events as the page.
func Example() {
	events := func(context.Context) iter.Seq[[]byte] {
		return slices.Values([][]byte{[]byte(`{"format":1,"type":"status","job":0,"data":{"state":"idle"}}`)})
	}
	server, err := web.Listen("0", events, http.NotFoundHandler())
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()

	conn, _, err := websocket.DefaultDialer.Dial(strings.Replace(server.URL(), "http", "ws", 1)+"ws", nil)
	if err != nil {
		fmt.Println(err)
		return
	}
	defer conn.Close()
	var event struct{ Type string }
	err = conn.ReadJSON(&event)
	fmt.Println(event.Type, err)
	// Output: status <nil>
}

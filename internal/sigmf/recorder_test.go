package sigmf

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"
)

// A sync holds up the run, and with it the muting of its rig.
func TestASyncNeverWaitsForTheMetadata(t *testing.T) {
	base := filepath.Join(t.TempDir(), "recording")
	r, err := Record(base, Global{Channels: 1}, 0)
	if err != nil {
		t.Fatal(err)
	}
	add := func(captures int) {
		for range captures {
			if err := r.Append(Capture{}, [][]complex64{{1, 1i}}); err != nil {
				t.Fatal(err)
			}
		}
		if err := r.Sync(); err != nil {
			t.Fatal(err)
		}
	}
	wantDescribed := func(want int, err error) {
		t.Helper()
		meta, noMeta := os.ReadFile(base + MetaSuffix)
		if got := bytes.Count(meta, []byte("core:datetime")); got != want || errors.Join(err, noMeta) != nil {
			t.Errorf("the metadata has %d captures, want %d: %v, %v", got, want, err, noMeta)
		}
	}
	add(3)
	<-r.describing
	wantDescribed(3, nil)

	slow := make(chan struct{})
	r.describing, r.cancel = slow, func() { close(slow) }
	add(10)
	wantDescribed(3, nil)
	if captures, _ := Intact(base, 1, true); captures != 13 {
		t.Errorf("%d captures are on the disk", captures)
	}
	wantDescribed(13, r.Close())
}

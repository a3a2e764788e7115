package textfile_test

import (
	"encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	"hbtest/internal/textfile"
)

func TestEveryEncodingReadsAlike(t *testing.T) {
	const want = "theta: 30°\nsettling: 5 µs\n"
	saved := map[string][]byte{
		"UTF-8":        []byte(want),
		"marked, CRLF": []byte("\ufeff" + strings.ReplaceAll(want, "\n", "\r\n")),
		"CR":           []byte(strings.ReplaceAll(want, "\n", "\r")),
		"CR CR LF":     []byte(strings.ReplaceAll(want, "\n", "\r\r\n")),
		"Windows-1252": []byte("theta: 30\xb0\nsettling: 5 \xb5s\n\x1a"),
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		for _, mark := range []string{"", "\ufeff"} {
			runes := []rune(mark + want)
			saved["UTF-16 "+order.String()+mark], _ = binary.Append(nil, order, utf16.Encode(runes))
			saved["UTF-32 "+order.String()+mark], _ = binary.Append(nil, order, runes)
		}
	}
	for name, data := range saved {
		if got, err := textfile.Decode(data); got != want {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestRefusalsNameTheFileAndTheCause(t *testing.T) {
	dir := t.TempDir()
	for name, content := range map[string]string{"large": strings.Repeat("a", 101), "binary": "a\nb\x00\x01c", "sheet": "PK\x03\x04", "cut": "\xff\xfea\x00b"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	causes := map[string]string{"large": "limit", "binary": "line 2", "sheet": "Excel", "cut": "was cut", ".": "folder", "absent": "file"}
	if exec.Command("mkfifo", filepath.Join(dir, "fifo")).Run() == nil {
		causes["fifo"] = "FIFO"
	}
	for name, cause := range causes {
		path := filepath.Join(dir, name)
		if _, err := textfile.Read(path, 100); err == nil || !strings.HasPrefix(err.Error(), path+": ") || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", name, err, cause)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\r\nb", "\xff\xfea\x00", "\x00\x00\x00a", "\xef\xbb\xbf\xb0"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, err := textfile.Decode(data); err == nil && (!utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00")) {
			t.Errorf("%q is not clean", text)
		}
	})
}

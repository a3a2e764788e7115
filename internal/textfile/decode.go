package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// wideEncoding is an encoding whose code units have several bytes.
type wideEncoding struct {
	name string
	mark string
	// low is the place, in a code unit, of the byte that holds an ASCII character.
	low      int
	encoding encoding.Encoding
}

// UTF-32 comes first, since its little-endian mark begins with UTF-16's.
var wideEncodings = []wideEncoding{
	{"UTF-32", "\xff\xfe\x00\x00", 0, utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"UTF-32", "\x00\x00\xfe\xff", 3, utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"UTF-16", "\xff\xfe", 0, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"UTF-16", "\xfe\xff", 1, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

var signatures = []struct{ prefix, what string }{
	{"PK\x03\x04", "a zip archive, such as an Excel or Word file; save it as plain text or CSV"},
	{"\xd0\xcf\x11\xe0", "an old Excel or Word file; save it as plain text or CSV"},
	{"\x1f\x8b", "compressed with gzip; unpack it first"},
	{"%PDF-", "a PDF document, not plain text"},
	{`{\rtf`, "rich text (RTF); save it as plain text"},
	{"\x93NUMPY", "a NumPy array, not text"},
	{"version https://git-lfs", "a Git LFS pointer; fetch its content with `git lfs pull`"},
}

// Python's csv module ends lines with CR CR LF on Windows.
var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Decode returns UTF-8 text with \n line ends and no byte-order mark. It reads
// UTF-8, UTF-16 and UTF-32 with or without a mark, and otherwise Windows-1252.
func Decode(data []byte) (string, error) {
	for _, signature := range signatures {
		if bytes.HasPrefix(data, []byte(signature.prefix)) {
			return "", errors.New("this is " + signature.what)
		}
	}
	data, err := toUTF8(data)
	if err != nil {
		return "", err
	}
	// DOS programs end a file with Ctrl-Z.
	text := strings.TrimRight(strings.TrimLeft(string(data), "\ufeff"), "\x1a")
	if strings.Contains(text, "\r") {
		text = lineEnds.Replace(text)
	}
	if at := strings.IndexFunc(text, isBinary); at >= 0 {
		return "", fmt.Errorf("this is a binary file, not text (line %d has the byte 0x%02x)", 1+strings.Count(text[:at], "\n"), text[at])
	}
	return text, nil
}

func isBinary(r rune) bool { return r < ' ' && (r < '\t' || r > '\r') }

func toUTF8(data []byte) ([]byte, error) {
	if wide, found := detectWide(data); found {
		if len(data)%len(wide.mark) != 0 {
			return nil, fmt.Errorf("this %s text ends in the middle of a character; the file was cut", wide.name)
		}
		return wide.encoding.NewDecoder().Bytes(data)
	}
	if utf8.Valid(data) {
		return data, nil
	}
	return charmap.Windows1252.NewDecoder().Bytes(bytes.TrimPrefix(data, []byte("\ufeff")))
}

func detectWide(data []byte) (wideEncoding, bool) {
	for _, wide := range wideEncodings {
		if bytes.HasPrefix(data, []byte(wide.mark)) {
			return wide, true
		}
	}
	for _, wide := range wideEncodings {
		if wide.mostlyASCII(data[:min(len(data), 4096)]) {
			return wide, true
		}
	}
	return wideEncoding{}, false
}

// mostlyASCII reports whether over half of the code units hold one byte, in the right place.
func (w wideEncoding) mostlyASCII(data []byte) bool {
	width, ascii := len(w.mark), 0
	for at := 0; at+width <= len(data); at += width {
		if unit := data[at : at+width]; unit[w.low] != 0 && bytes.Count(unit, []byte{0}) == width-1 {
			ascii++
		}
	}
	return 2*ascii > len(data)/width
}

package input

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const zipMagic = "PK\x03\x04"

// ParseEncoding returns the encoding with a name such as "shift_jis" or "cp850".
func ParseEncoding(name string) (encoding.Encoding, error) {
	for _, spelling := range []string{name, strings.ReplaceAll(name, "-", ""), strings.ReplaceAll(name, "_", "-")} {
		if enc, err := htmlindex.Get(spelling); err == nil && enc != encoding.Replacement {
			return enc, nil
		}
		if enc, err := ianaindex.IANA.Encoding(spelling); err == nil && enc != nil {
			return enc, nil
		}
	}
	return nil, fmt.Errorf("unknown encoding %q; use a name such as utf-8, utf-16le, windows-1250 or shift_jis", name)
}

// UTF-32's little-endian mark begins with UTF-16's, so it comes first.
var byteOrderMarks = []struct {
	mark     string
	encoding encoding.Encoding
}{
	{"\xef\xbb\xbf", unicode.UTF8},
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

// decode turns r into UTF-8. A byte-order mark outranks enc, which may be nil.
func decode(r io.Reader, enc encoding.Encoding) (io.Reader, error) {
	buffered := bufio.NewReader(r)
	start, err := buffered.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if err := refuseBinary(start); err != nil {
		return nil, err
	}
	if bytes.HasPrefix(start, []byte(zipMagic)) {
		return buffered, nil
	}
	if enc == nil {
		enc = unmarkedUTF16(start)
	}
	for _, bom := range byteOrderMarks {
		if bytes.HasPrefix(start, []byte(bom.mark)) {
			enc = bom.encoding
			_, _ = buffered.Discard(len(bom.mark))
			break
		}
	}
	switch enc {
	case nil:
		return transform.NewReader(buffered, &textDecoder{}), nil
	case unicode.UTF8:
		return transform.NewReader(buffered, &textDecoder{isUTF8: true}), nil
	}
	return transform.NewReader(buffered, transform.Chain(enc.NewDecoder(), &textDecoder{isUTF8: true, converted: true})), nil
}

func refuseBinary(start []byte) error {
	for magic, mend := range map[string]string{
		"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password; save it as .xlsx without a password, or as CSV",
		"SQLite format 3":  "a SQLite database; export its keys as CSV or JSON",
		"%PDF-":            "a PDF; export the keys as CSV or JSON",
		"\xfd7zXZ":         "packed with xz; unpack it first",
		"\x28\xb5\x2f\xfd": "packed with zstd; unpack it first",
	} {
		if bytes.HasPrefix(start, []byte(magic)) {
			return errors.New("the file is " + mend)
		}
	}
	return nil
}

// unmarkedUTF16 recognises UTF-16 by the zero bytes of its ASCII characters.
func unmarkedUTF16(start []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch most := len(start) / 4; {
	case zeros[1] > most && zeros[0] < zeros[1]/8+1:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > most && zeros[1] < zeros[0]/8+1:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// A textDecoder passes UTF-8 and converts Windows-1252. The first character
// outside ASCII settles which a file is, and the rest must agree.
type textDecoder struct {
	transform.NopResetter
	isUTF8, is1252 bool
	// converted means that another decoder ran first, and left U+FFFD where it failed.
	converted bool
	lines     int
	// run counts Windows-1252 letters in a row. Western words have few; a run
	// is Cyrillic, Greek or Japanese in some other code page.
	run int
}

func (d *textDecoder) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	defer func() { d.lines += bytes.Count(src[:nSrc], []byte{'\n'}) }()
	refuse := func(what string) error {
		return fmt.Errorf("line %d %s", d.lines+bytes.Count(src[:nSrc], []byte{'\n'})+1, what)
	}
	for nSrc < len(src) {
		if plain := asciiPrefix(src[nSrc:]); plain > 0 {
			n := copy(dst[nDst:], src[nSrc:nSrc+plain])
			nDst, nSrc, d.run = nDst+n, nSrc+n, 0
			if n < plain {
				return nDst, nSrc, transform.ErrShortDst
			}
			continue
		}
		if !atEOF && !utf8.FullRune(src[nSrc:]) {
			return nDst, nSrc, transform.ErrShortSrc
		}
		if len(dst)-nDst < utf8.UTFMax {
			return nDst, nSrc, transform.ErrShortDst
		}
		r, size, problem := d.decodeRune(src[nSrc:])
		if problem != "" {
			return nDst, nSrc, refuse(problem)
		}
		nDst += utf8.EncodeRune(dst[nDst:], r)
		nSrc += size
	}
	return nDst, nSrc, nil
}

func (d *textDecoder) decodeRune(src []byte) (r rune, size int, problem string) {
	const mend = "; save the file as UTF-8, or name its encoding with --encoding"
	r, size = utf8.DecodeRune(src)
	switch valid := size > 1; {
	case r == 0:
		return 0, 0, "holds a zero byte, so the file is damaged or not text"
	case d.converted && r == utf8.RuneError:
		return 0, 0, "is cut off or not in the file's encoding" + mend
	case valid && d.is1252:
		return 0, 0, "is UTF-8, but earlier text is not" + mend
	case valid:
		d.isUTF8 = true
		return r, size, ""
	case d.isUTF8:
		return 0, 0, "is cut off or not UTF-8, unlike the text before it" + mend
	}
	d.is1252 = true
	if src[0] >= 0xc0 {
		d.run++
	}
	if r = charmap.Windows1252.DecodeByte(src[0]); r == utf8.RuneError || d.run > 4 {
		return 0, 0, "is neither UTF-8 nor Windows-1252" + mend
	}
	return r, 1, ""
}

// asciiPrefix measures the ASCII, other than zero bytes, that text starts with.
func asciiPrefix(text []byte) int {
	for i, b := range text {
		if b == 0 || b >= utf8.RuneSelf {
			return i
		}
	}
	return len(text)
}

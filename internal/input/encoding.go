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

// zipMagic starts every .xlsx workbook.
const zipMagic = "PK\x03\x04"

// ParseEncoding returns the encoding with a name such as "shift_jis" or "cp850".
func ParseEncoding(name string) (encoding.Encoding, error) {
	spellings := []string{name, strings.ReplaceAll(name, "-", ""), strings.ReplaceAll(name, "_", "-")}
	for _, spelling := range spellings {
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

// toUTF8 decodes r. A byte-order mark outranks enc, which may be nil. A workbook passes unchanged.
// assumed1252 is set as soon as text is taken for Windows-1252.
func toUTF8(r io.Reader, enc encoding.Encoding, assumed1252 *bool) (io.Reader, error) {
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
	return transform.NewReader(buffered, decoderFor(enc, assumed1252)), nil
}

// decoderFor returns a decoder that fails on what is not in enc. For nil it detects the encoding.
func decoderFor(enc encoding.Encoding, assumed1252 *bool) transform.Transformer {
	switch enc {
	case nil:
		return &textDecoder{assumed1252: assumed1252}
	case unicode.UTF8:
		return &textDecoder{isUTF8: true}
	}
	return transform.Chain(enc.NewDecoder(), &textDecoder{isUTF8: true, converted: true})
}

// binaryKinds are files that users are likely to try, and that cannot be read.
var binaryKinds = []struct{ magic, description string }{
	{"\xd0\xcf\x11\xe0", "an .xls workbook, or one with a password; save it as .xlsx without a password, or as CSV"},
	{"SQLite format 3", "a SQLite database; export its keys as CSV or JSON"},
	{"%PDF-", "a PDF; export the keys as CSV or JSON"},
	{"\xfd7zXZ", "packed with xz; unpack it first"},
	{"\x28\xb5\x2f\xfd", "packed with zstd; unpack it first"},
}

func refuseBinary(start []byte) error {
	for _, kind := range binaryKinds {
		if bytes.HasPrefix(start, []byte(kind.magic)) {
			return errors.New("the file is " + kind.description)
		}
	}
	return nil
}

// unmarkedUTF16 recognises UTF-16 by the zero bytes of its ASCII characters,
// which lie all at odd offsets or all at even ones.
func unmarkedUTF16(start []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	even, odd := zeros[0], zeros[1]

	dominates := func(these, others int) bool { return these > len(start)/4 && others <= these/8 }
	switch {
	case dominates(odd, even):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case dominates(even, odd):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// A textDecoder passes UTF-8 and converts Windows-1252. The first character
// outside ASCII settles which a file is, and the rest must agree.
type textDecoder struct {
	transform.NopResetter
	isUTF8, is1252 bool
	// assumed1252 follows is1252. It is nil where the encoding is known.
	assumed1252 *bool
	// converted means that another decoder ran first, and left U+FFFD where it failed.
	converted bool
	// lines counts the line ends that earlier calls of Transform have passed.
	lines int
	// accentedRun counts Windows-1252 letters in a row.
	accentedRun int
}

// maxAccentedRun is the most accented letters in a row that a Western word has.
// A longer run is Cyrillic, Greek or Japanese in some other code page.
const maxAccentedRun = 4

// Why a line cannot be decoded. Each follows "line N".
var (
	errZeroByte      = errors.New("holds a zero byte, so the file is damaged or not text")
	errWrongEncoding = errors.New("is cut off or not in the file's encoding" + encodingAdvice)
	errUTF8After1252 = errors.New("is UTF-8, but earlier text is not" + encodingAdvice)
	errNoLongerUTF8  = errors.New("is cut off or not UTF-8, unlike the text before it" + encodingAdvice)
	errOtherCodePage = errors.New("is neither UTF-8 nor Windows-1252" + encodingAdvice)
)

const encodingAdvice = "; save the file as UTF-8, or name its encoding with --encoding"

func (d *textDecoder) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	defer func() { d.lines += countLines(src[:nSrc]) }()

	for nSrc < len(src) {
		if ascii := asciiPrefix(src[nSrc:]); ascii > 0 {
			copied := copy(dst[nDst:], src[nSrc:nSrc+ascii])
			nDst += copied
			nSrc += copied
			d.accentedRun = 0
			if copied < ascii {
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
		char, size, err := d.decodeRune(src[nSrc:])
		if err != nil {
			line := d.lines + countLines(src[:nSrc]) + 1
			return nDst, nSrc, fmt.Errorf("line %d %w", line, err)
		}
		nDst += utf8.EncodeRune(dst[nDst:], char)
		nSrc += size
	}
	return nDst, nSrc, nil
}

// decodeRune decodes the first character of src, which asciiPrefix has not taken.
func (d *textDecoder) decodeRune(src []byte) (char rune, size int, err error) {
	char, size = utf8.DecodeRune(src)
	validUTF8 := size > 1
	switch {
	case char == 0:
		return 0, 0, errZeroByte
	case d.converted && char == utf8.RuneError:
		return 0, 0, errWrongEncoding
	case validUTF8 && d.is1252:
		return 0, 0, errUTF8After1252
	case validUTF8:
		d.isUTF8 = true
		return char, size, nil
	case d.isUTF8:
		return 0, 0, errNoLongerUTF8
	}

	const firstAccented = 0xc0 // À
	d.is1252 = true
	*d.assumed1252 = true
	if src[0] >= firstAccented {
		d.accentedRun++
	}
	char = charmap.Windows1252.DecodeByte(src[0])
	if char == utf8.RuneError || d.accentedRun > maxAccentedRun {
		return 0, 0, errOtherCodePage
	}
	return char, 1, nil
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

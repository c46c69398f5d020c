package charset

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/transform"
)

// The library's decoders write this for bytes that mean nothing to them.
const replacement = "\ufffd"

// legacyDecoder returns a decoder whose output is not UTF-8 where its input is not valid.
func legacyDecoder(e encoding.Encoding) transform.Transformer {
	if page, ok := e.(*charmap.Charmap); ok && strings.HasPrefix(page.String(), "Windows 12") || e == charmap.Windows874 {
		return windowsDecoder{page: page}
	}
	if e == simplifiedchinese.GB18030 {
		return gb18030Decoder{strictDecoder{e.NewDecoder()}}
	}
	return strictDecoder{e.NewDecoder()}
}

// A strictDecoder spoils each U+FFFD that a decoder writes.
type strictDecoder struct{ transform.Transformer }

func (d strictDecoder) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	nDst, nSrc, err = d.Transformer.Transform(dst, src, atEOF)
	for rest := dst[:nDst]; ; {
		i := bytes.Index(rest, []byte(replacement))
		if i < 0 {
			return nDst, nSrc, err
		}
		rest[i], rest = bad, rest[i:]
	}
}

// A windowsDecoder decodes a Windows code page of single bytes. As in Windows and in
// the WHATWG Encoding Standard, a byte from 0x80 to 0x9F to which the page gives no
// character is the control character of that number. The library refuses those.
type windowsDecoder struct {
	transform.NopResetter
	page *charmap.Charmap
}

func (d windowsDecoder) Transform(dst, src []byte, _ bool) (nDst, nSrc int, err error) {
	for i, b := range src {
		if len(dst)-nDst < utf8.UTFMax {
			return nDst, i, transform.ErrShortDst
		}
		if b < utf8.RuneSelf {
			dst[nDst] = b
			nDst++
			continue
		}
		r := d.page.DecodeByte(b)
		if r == utf8.RuneError && b < 0xa0 {
			r = rune(b)
		}
		size := utf8.EncodeRune(dst[nDst:], r)
		if r == utf8.RuneError {
			dst[nDst] = bad
		}
		nDst += size
	}
	return nDst, len(src), nil
}

// A gb18030Decoder keeps a U+FFFD that the input really holds. GB18030 is the only
// legacy encoding that can write one.
type gb18030Decoder struct{ strictDecoder }

func (d gb18030Decoder) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	const encoded = "\x84\x31\xa4\x37"
	for {
		i := bytes.Index(src[nSrc:], []byte(encoded))
		if i < 0 {
			written, read, err := d.strictDecoder.Transform(dst[nDst:], src[nSrc:], atEOF)
			return nDst + written, nSrc + read, err
		}
		// The bytes are that character only if the one before ends where they start. The decoder is
		// given all but the last, so that it can judge what comes before them, and then stops.
		at := nSrc + i
		written, read, _ := d.strictDecoder.Transform(dst[nDst:], src[nSrc:at+len(encoded)-1], false) // nSrc says why it stopped
		nDst, nSrc = nDst+written, nSrc+read
		switch {
		case nSrc > at:
		case nSrc < at || len(dst)-nDst < len(replacement):
			return nDst, nSrc, transform.ErrShortDst
		default:
			nDst, nSrc = nDst+copy(dst[nDst:], replacement), nSrc+len(encoded)
		}
	}
}

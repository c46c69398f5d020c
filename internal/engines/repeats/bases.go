package repeats

import "encoding/binary"

// Pages of DNA are stored with two bits for each base, which is far faster than compressing
// them, and than writing them as they are. The page is taken in groups of eight words. A group
// is a byte with a bit for each word that holds only A, C, G and T, and then the words: those
// in two bytes, and the others in eight. The number of groups comes first, and the odd bytes last.
const (
	groupSize = 64
	eachByte  = 0x0101010101010101
)

// letters returns the bases for eight codes, each in the low bits of a byte. The code of a
// base is bits 1 and 2 of its letter.
func letters(codes uint64) uint64 {
	isT := (codes >> 1) &^ codes & eachByte
	return 'A'*eachByte + 2*codes + ('T'-'E')*isT
}

// packBases appends a page to out. It gives up once too little of the page has been bases,
// and so never appends more than the page's size.
func packBases(out, page []byte) (_ []byte, packed bool) {
	const trial = 8 // groups
	groups, start := len(page)/groupSize, len(out)
	if groups < 2*trial {
		return nil, false
	}
	out = binary.LittleEndian.AppendUint32(out, uint32(groups))
	for done := range groups {
		if done >= trial && len(out)-start > done*groupSize*3/4 {
			return nil, false
		}
		flags := len(out)
		out = append(out, 0)
		for i := range groupSize / 8 {
			word := binary.LittleEndian.Uint64(page[8*i:])
			codes := word >> 1 & (3 * eachByte)
			if letters(codes) != word {
				out = binary.LittleEndian.AppendUint64(out, word)
				continue
			}
			codes = (codes | codes>>6) & 0x000f000f000f000f
			codes = (codes | codes>>12) & 0x000000ff000000ff
			out = binary.LittleEndian.AppendUint16(out, uint16(codes|codes>>24))
			out[flags] |= 1 << i
		}
		page = page[groupSize:]
	}
	return append(out, page...), true
}

// unpackBases appends to out the page that packBases took.
func unpackBases(out, packed []byte) []byte {
	groups, rest := binary.LittleEndian.Uint32(packed), packed[4:]
	for range groups {
		flags := rest[0]
		rest = rest[1:]
		for i := range groupSize / 8 {
			if flags>>i&1 == 0 {
				out, rest = binary.LittleEndian.AppendUint64(out, binary.LittleEndian.Uint64(rest)), rest[8:]
				continue
			}
			codes := uint64(binary.LittleEndian.Uint16(rest))
			codes = (codes | codes<<24) & 0x000000ff000000ff
			codes = (codes | codes<<12) & 0x000f000f000f000f
			out, rest = binary.LittleEndian.AppendUint64(out, letters((codes|codes<<6)&(3*eachByte))), rest[2:]
		}
	}
	return append(out, rest...)
}

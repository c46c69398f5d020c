package parse

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/xlcs/xlcs/internal/source/record"
)

// A sequenceParser holds what the parsers of FASTA and FASTQ share.
type sequenceParser struct {
	*Parser
	table *letterTable

	held      bool  // nextLine is to return the same line again
	lineStart int64 // the offset of the line that it returned last
	lastLine  int64 // the number of that line

	sequenceState
}

// sequenceState describes the current record.
type sequenceState struct {
	length     int64 // letters, masked or not
	hasT, hasU bool
	// Letters wait in the output buffer, and masked ones as a count, so that the
	// sink gets runs that span lines. At most one of these is not 0.
	letters, masked int
}

func (p *Parser) sequences(in record.Stream, from record.Start, sink record.Sink, parse func(*sequenceParser) error) (Summary, error) {
	return p.read(in, from, sink, func() error {
		if p.summary.Alphabet = p.options.Alphabet; p.summary.Alphabet == Unknown {
			p.summary.Alphabet = p.judge(parse)
		}
		if err := p.resume(); err != nil {
			return err
		}
		return parse(&sequenceParser{Parser: p, table: newLetterTable(p.summary.Alphabet, p.options.MaskLowercase)})
	})
}

// nextLine moves to the first byte that is not a space on the next line that has
// one, and returns that byte, or endOfInput.
func (s *sequenceParser) nextLine() int {
	if s.held {
		s.held = false
		return s.in.peek()
	}
	for {
		s.lineStart = s.in.offset()
		if next := s.in.unread; len(next) > 0 && ' ' < next[0] && next[0] < utf8.RuneSelf { // the usual case, made quick
			s.lastLine = s.in.line
			return int(next[0])
		}
		for s.in.skipMark(); isSpace(s.in.peek()); {
			s.in.skip(1)
		}
		if c := s.in.peek(); c == endOfInput {
			s.lineStart = s.in.offset()
			return c
		} else if !isLineEnd(c) {
			s.lastLine = s.in.line
			return c
		}
		s.in.endLine()
	}
}

// header keeps the first word of a header line as the name.
func (s *sequenceParser) header() error {
	name, ended := &s.record.Name, false
	*name = (*name)[:0]
	s.in.skip(1)
	return s.leaveLine(s.in.restOfLine(func(piece []byte, _ bool) (int, error) {
		if ended {
			return len(piece), nil
		}
		word := piece
		for len(*name) == 0 && len(word) > 0 && isSpace(int(word[0])) {
			word = word[1:]
		}
		if i := slices.IndexFunc(word, func(b byte) bool { return isSpace(int(b)) }); i >= 0 {
			word, ended = word[:i], true
		}
		if len(*name)+len(word) > MaxName {
			return 0, s.badf("the name of the record is over %d bytes long", MaxName)
		}
		*name = append(*name, word...)
		return len(piece), nil
	}))
}

// letterLine reads a line of a sequence.
func (s *sequenceParser) letterLine() error {
	if err := s.in.restOfLine(s.translate); err != nil {
		return s.leaveLine(err)
	}
	return nil
}

// translate is a consumer of the letters of a sequence.
func (s *sequenceParser) translate(piece []byte, _ bool) (used int, err error) {
	for used < len(piece) && err == nil {
		n := 0
		switch s.table[piece[used]] {
		case foreign:
			return 0, s.notALetter(piece[used:])
		case blank:
			used++
		case masked:
			if s.letters > 0 {
				err = s.flush()
			}
			for used+n < len(piece) && s.table[piece[used+n]] == masked {
				n++
			}
			s.masked += n
		default:
			if s.masked > 0 || s.letters == len(s.out) {
				err = s.flush()
			}
			n = s.table.letters(s.out[s.letters:], piece[used:])
			s.letters += n
		}
		used, s.length = used+n, s.length+int64(n)
	}
	return used, err
}

func (s *sequenceParser) notALetter(rest []byte) error {
	if rest[0] == '>' {
		return s.badf("'>' stands in the middle of a sequence; a line break may be missing before a header, as when files without a last newline are joined")
	}
	r, _ := utf8.DecodeRune(rest)
	return s.badf("%q is not a letter of a sequence", r)
}

// flush sends the run of letters that is waiting.
func (s *sequenceParser) flush() error {
	letters, masked := s.out[:s.letters], s.masked
	if s.letters, s.masked = 0, 0; masked > 0 {
		return s.sink.Mask(masked)
	}
	if s.summary.Alphabet == Nucleotides { // in a protein, U and T are different amino acids
		s.noteUracil(letters)
	}
	return s.sink.Text(letters)
}

// noteUracil notes whether nucleotides hold T and U, and applies UracilAsT or ThymineAsU to them.
func (s *sequenceParser) noteUracil(letters []byte) {
	s.hasT = s.hasT || bytes.IndexByte(letters, 'T') >= 0
	hasU := bytes.IndexByte(letters, 'U') >= 0
	switch s.hasU = s.hasU || hasU; {
	case hasU && s.options.UracilAsT:
		respell(letters, 'T')
	case s.options.ThymineAsU:
		respell(letters, 'U')
	}
}

// respell writes both T and U as one of them, among unmasked nucleotides.
func respell(letters []byte, as byte) {
	// A branch on each letter would be mispredicted.
	table := [256]byte{'A': 'A', 'C': 'C', 'G': 'G', 'T': as, 'U': as}
	for i, letter := range letters {
		letters[i] = table[letter]
	}
}

// complete ends the current record. One without letters keeps its index, but the
// sink is not told of it.
func (s *sequenceParser) complete(index, start, end int64) error {
	if s.length == 0 {
		return nil
	}
	if err := s.flush(); err != nil {
		return err
	}
	s.summary.HasT, s.summary.HasU = s.summary.HasT || s.hasT, s.summary.HasU || s.hasU
	s.sequenceState = sequenceState{}
	return s.end(index, start, end, true)
}

// abandon gives up the current record, if err allows that. Its letters so far are
// sent first, since they count when the alphabet is judged.
func (s *sequenceParser) abandon(err error) error {
	if s.skippable(err) != nil && s.letters > 0 {
		if err := s.flush(); err != nil {
			return err
		}
	}
	s.sequenceState = sequenceState{}
	return s.forgive(err)
}

package index

import "path/filepath"

// A File is an entry of a pack's catalogue.
type File struct {
	Name string // as it was given, and as answers show it
	Base string // the working folder at that time, if the name is a relative path
	// Folder is the length of the start of the name that is the folder it was found in.
	Folder int64
	// Stamp tells one state of the original from another. It is zero if nothing does.
	Stamp [3]int64
	// Order is its rank in corpus order: the first block that a file of its key ever had.
	Order int64

	First, Blocks int64 // the numbers of its blocks, of which there is at least one
	Size          int64 // of those blocks and their table
	Records, Text int64

	Traits  Traits
	Formats int64 // has the bit of each format that a member has
	Reading Reading

	pack   *Pack
	offset int64 // in the pack
}

// Traits are facts about a file, as bits.
type Traits int64

// The traits. Those that concern a member hold if they do of any.
const (
	IsStream          Traits = 1 << iota // it could be read only once, and so has no key
	IsArchive                            // its members were read
	IsCompressed                         // it, or some member of it
	IsUnopenedArchive                    // it was read as bytes
	MasksLowercase
	HasNucleotides
	HasProteins
	HasThymine
	HasUracil
	IsTranscoded // from another encoding than UTF-8
)

// Has reports whether any of some traits holds.
func (t Traits) Has(some Traits) bool { return t&some != 0 }

// Reading is the options with which a file was read, beside the [Settings].
type Reading struct{ Format, Encoding, Records string }

// Key returns what identifies the original: its absolute path or its URL. It is empty for
// a stream.
func (f *File) Key() string {
	switch {
	case f.Traits.Has(IsStream):
		return ""
	case f.Base != "":
		return filepath.Join(f.Base, f.Name)
	case filepath.IsAbs(f.Name):
		return filepath.Clean(f.Name)
	}
	return f.Name
}

func (f *File) totals() Totals {
	t := Totals{Files: 1, Blocks: f.Blocks, Records: f.Records, Text: f.Text, Size: f.Size}
	if f.Order != f.First {
		t.Replaced = 1
	}
	return t
}

// strings returns those of an entry. Each is stored as the length of the start that it
// shares with that of the entry before, and the rest.
func (f *File) strings() [5]*string {
	return [...]*string{&f.Name, &f.Base, &f.Reading.Format, &f.Reading.Encoding, &f.Reading.Records}
}

func (f *File) appendTo(list []byte, before *File) []byte {
	for i, s := range f.strings() {
		old, shared := *before.strings()[i], 0
		for shared < min(len(old), len(*s)) && old[shared] == (*s)[shared] {
			shared++
		}
		list = appendStrings(appendNumbers(list, int64(shared)), (*s)[shared:])
	}
	list = appendNumbers(list, f.Stamp[:]...)
	return appendNumbers(list, f.Folder, f.Order, f.First, f.Blocks, f.Size, f.Records, f.Text, int64(f.Traits), f.Formats)
}

func parseCatalogue(p *Pack, list []byte) ([]File, error) {
	files := make([]File, 0, max(0, min(p.Files, packFiles)))
	var sum Totals
	f := File{pack: p, First: p.First}
	for r := (fieldReader{rest: list}); len(r.rest) > 0; {
		next := f.First + f.Blocks
		for _, s := range f.strings() {
			shared := uint64(r.number())
			if shared > uint64(len(*s)) {
				return nil, errMalformed
			}
			*s = (*s)[:shared] + string(r.bytes())
		}
		r.numbers(&f.Stamp[0], &f.Stamp[1], &f.Stamp[2])
		r.numbers(&f.Folder, &f.Order, &f.First, &f.Blocks, &f.Size, &f.Records, &f.Text, (*int64)(&f.Traits), &f.Formats)
		if r.failed || uint64(f.Folder) > uint64(len(f.Name)) || f.First < next || f.Blocks < 1 || f.Blocks > p.End-f.First || f.Size/tableEntrySize < f.Blocks {
			return nil, errMalformed
		}
		f.offset = sum.Size
		sum.add(f.totals())
		files = append(files, f)
	}
	if sum != p.Totals {
		return nil, errMalformed
	}
	return files, nil
}

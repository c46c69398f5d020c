package corpus

import "io"

// Pattern returns a pattern as the corpus would hold it.
func (c *Corpus) Pattern(r io.Reader) io.Reader { return r }

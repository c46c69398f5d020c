package dataset

// Files returns the list of the corpus's files. Close only the corpus.
func (c *Corpus) Files() *Files { return &Files{c} }

package trie

// A Traversal walks a [SuffixTree] with another string T, which may arrive in
// pieces, in O(|T|) time and constant space. It is Lemma 1 of Starikovskaya and
// Vildhøj, "Time-Space Trade-Offs for the Longest Common Substring Problem".
type Traversal struct {
	tree  *SuffixTree
	visit func(v Node, length int)

	// The point reached spells length bytes. It lies on the edge from above to
	// below, or at an inner node that is both.
	above, below Node
	length       uint32
	start, depth uint32 // the label of below
}

// Traverse starts a traversal at the root. It calls visit once for each
// position i of T, in order, with the length of the longest prefix of T[i:] in
// the tree, and the highest node whose label begins with that prefix.
func (t *SuffixTree) Traverse(visit func(v Node, length int)) *Traversal {
	return &Traversal{tree: t, visit: visit}
}

// Feed continues T with p. A position is visited once its match has ended.
func (w *Traversal) Feed(p []byte) {
	for _, b := range p {
		for !w.extend(b) {
			w.visit(w.below, int(w.length))
			if w.length == 0 {
				break
			}
			w.shorten()
		}
	}
}

// End ends T, and visits the positions whose matches reach its end. The
// traversal is then at the root, and ready for another string.
func (w *Traversal) End() {
	for w.length > 0 {
		w.visit(w.below, int(w.length))
		w.shorten()
	}
}

// extend moves down by the byte b, if the tree goes on with it.
func (w *Traversal) extend(b byte) bool {
	t := w.tree
	if w.above == w.below {
		child := t.child(w.above, b)
		if child == Root {
			return false
		}
		w.below = child
		w.start, w.depth = t.label(child)
	} else if w.length == w.depth || t.text[w.start+w.length] != b {
		return false
	}
	if w.length++; w.length == w.depth && !t.IsLeaf(w.below) {
		w.above = w.below
	}
	return true
}

// shorten drops the first byte of the match, in the lemma's three steps: up to
// the higher end of the edge, along its suffix link, and down again.
func (w *Traversal) shorten() {
	t := w.tree
	w.length--
	w.above, w.below = t.descend(t.records[w.above].link, w.start+1, w.length)
	w.start, w.depth = t.label(w.below)
}

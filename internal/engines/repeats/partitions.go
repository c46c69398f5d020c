package repeats

const (
	keySpace       = 1 << 32
	mostPartitions = 1024
)

// A slice is the keys [First, End), of which each partition takes 2^Shift.
type slice struct {
	First, End int64
	Shift      int
}

// newSlice divides some keys into at most so many partitions.
func newSlice(first, end int64, partitions int) slice {
	s := slice{First: first, End: end}
	for s.partitions() > partitions {
		s.Shift++
	}
	return s
}

func (s slice) partitions() int       { return int((s.End-s.First-1)>>s.Shift) + 1 }
func (s slice) holds(key uint32) bool { return s.First <= int64(key) && int64(key) < s.End }
func (s slice) partitionOf(key int64) int {
	return int((key - s.First) >> s.Shift)
}

// firstKey returns where a partition begins, or the end of the slice.
func (s slice) firstKey(partition int) int64 { return min(s.End, s.First+int64(partition)<<s.Shift) }

// partitions holds the runs of a slice.
type partitions struct {
	slice
	series []*series
	scheme int    // which cut the runs
	salt   uint64 // of their keys
}

// A distributor fills a page for each partition. A run is copied there while its text is
// still in the cache.
type distributor struct {
	partitions
	pages     []openPage
	memory    []byte
	pageBytes int
}

// An openPage is one that is being filled.
type openPage struct {
	used, limit, runs int
	last              origin
}

// openPages divides some memory into the pages to which put adds.
func (w *worker) openPages(into partitions, memory []byte) {
	count := len(into.series)
	w.out = distributor{partitions: into, pages: w.out.pages[:count], memory: memory, pageBytes: min(len(w.page), len(memory)/count)}
	// The first pages differ in size, so that not all wait for the disk at the same time.
	for i := range w.out.pages {
		w.out.pages[i] = openPage{limit: w.out.pageBytes - i*(w.out.pageBytes/count)}
	}
}

// put adds a run to the partition of its key, if there is one.
func (w *worker) put(r *run) {
	out := &w.out
	if !out.holds(r.key) {
		return
	}
	n := out.partitionOf(int64(r.key))
	page := &out.pages[n]
	start, end := w.bounds(r)
	if size := largestHeader + end - start; page.used+size > page.limit {
		if w.writePage(n); size > page.limit {
			w.write(n, w.appendRun(w.page[:0], r, new(origin)), 1)
			return
		}
	}
	page.used = len(w.appendRun(out.memory[n*out.pageBytes:][:page.used], r, &page.last))
	page.runs++
}

func (w *worker) writePage(n int) {
	page := &w.out.pages[n]
	if page.runs > 0 {
		w.write(n, w.out.memory[n*w.out.pageBytes:][:page.used], page.runs)
	}
	*page = openPage{limit: w.out.pageBytes}
}

// write stops short of the disk that is kept for marks. Runs that do not fit can be made
// again in thinner slices, but the loss of a mark ends the search.
func (w *worker) write(partition int, page []byte, runs int) {
	if w.unchecked += int64(len(page)); w.err == nil && w.markRoom > 0 && w.unchecked > w.markRoom/8/int64(len(w.workers)) {
		w.err, w.unchecked = w.Scratch.Check(w.markRoom), 0
	}
	if w.err == nil {
		w.err = w.out.series[partition].add(&w.codec, page, runs)
	}
}

// flushPages writes out all runs that were put.
func (w *worker) flushPages() {
	for n := range w.out.pages {
		w.writePage(n)
	}
}

package spill

// A batch gathers blocks for one transaction. One batch is committed in the
// background while the other fills.
type batch struct {
	store   *Store
	data    []byte
	entries []entry
}

type entry struct {
	key   key
	value []byte // within the batch's data
}

const (
	batchSize = MaxBlock + headerSize
	// Badger limits a transaction to a share of the memtable.
	batchEntries = 128
)

// stage adds a block, given in parts, to the batch being filled.
func (s *Scratch) stage(store *Store, k key, h header, parts [][]byte) error {
	s.staging.Lock()
	defer s.staging.Unlock()
	size := headerSize + totalLen(parts)
	if b := s.filling; b.store != store || len(b.data)+size > batchSize || len(b.entries) == batchEntries {
		if err := s.rotate(store); err != nil {
			return err
		}
	}
	b := s.filling
	if b.data == nil {
		b.data = make([]byte, 0, batchSize)
	}
	start := len(b.data)
	b.data = h.append(b.data)
	for _, part := range parts {
		b.data = append(b.data, part...)
	}
	b.store, b.entries = store, append(b.entries, entry{key: k, value: b.data[start:]})
	s.written.Add(int64(size))
	return nil
}

// rotate starts to commit the batch being filled. It returns the failure of an
// earlier commit to the given store.
func (s *Scratch) rotate(store *Store) error {
	full := s.filling
	s.filling = <-s.spare
	s.disk.Lock()
	err := store.failed
	go func() {
		if full.store != nil && full.store.failed == nil {
			full.store.failed = full.store.commit(full)
		}
		s.disk.Unlock() // held since the hand-over, so that no read overtakes the commit
		full.store, full.data, full.entries = nil, full.data[:0], full.entries[:0]
		s.spare <- full
	}()
	return err
}

// flush makes every block staged for a store visible to the next read.
func (s *Scratch) flush(store *Store) error {
	s.staging.Lock()
	defer s.staging.Unlock()
	if s.filling.store != store {
		return nil
	}
	return s.rotate(store)
}

func totalLen(parts [][]byte) int {
	n := 0
	for _, part := range parts {
		n += len(part)
	}
	return n
}

package spill

// A batch gathers blocks for one transaction. One batch is committed in the
// background while the other fills.
type batch struct {
	volume  *volume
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

// stage adds a block, given in parts, to the batch being filled. It returns the
// failure of an earlier commit to the same volume.
func (s *Scratch) stage(v *volume, k key, h header, parts [][]byte) error {
	size := headerSize + totalLen(parts)
	if b := s.filling; b.volume != v || len(b.data)+size > batchSize || len(b.entries) == batchEntries {
		if err := s.rotate(v); err != nil {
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
	b.volume, b.entries = v, append(b.entries, entry{key: k, value: b.data[start:]})
	s.written.Add(int64(size))
	return nil
}

// rotate starts to commit the batch being filled. It returns the failure of an
// earlier commit to the given volume.
func (s *Scratch) rotate(v *volume) error {
	full := s.filling
	s.filling = <-s.spare
	s.disk.Lock()
	err := v.failed
	go func() {
		if full.volume != nil && full.volume.failed == nil {
			full.volume.failed = full.volume.commit(full)
		}
		s.disk.Unlock() // held since the hand-over, so that no read overtakes the commit
		full.volume, full.data, full.entries = nil, full.data[:0], full.entries[:0]
		s.spare <- full
	}()
	return err
}

// flush has every block that is staged for a volume committed before the disk
// lock can next be taken.
func (s *Scratch) flush(v *volume) {
	if s.filling.volume == v {
		_ = s.rotate(v) // the volume keeps its failure
	}
}

func totalLen(parts [][]byte) int {
	n := 0
	for _, part := range parts {
		n += len(part)
	}
	return n
}

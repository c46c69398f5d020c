package corpus

import (
	"math/bits"
	"sync"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/spill"
)

// pageSize is the unit of storage. A small read at a random place decompresses
// one page, and each page on disk is one key in the store.
const pageSize = 32 * budget.KiB

const (
	ledgerShare = 5   // a corpus keeps one part in so many of its ledger
	fewestSlots = 8   // of the cache
	mostSlots   = 512 // more would serve only random reads, which miss anyway
	largestSlab = 128 // pages taken from the ledger at once
)

// A vault holds the pages of all the tables of a corpus: in memory while its
// share of the ledger lasts, and after that compressed in one store, behind one
// cache.
type vault struct {
	ledger *budget.Ledger
	store  *spill.Store
	share  int64 // bytes

	mu     sync.Mutex
	slab   []byte // pages that are in the ledger and not yet in use
	pages  int64  // in use
	tables uint64 // that have spilled
	slots  []slot // the cache; nil until a table spills
}

// A slot caches one page. A page has only one slot that it may be in.
type slot struct {
	sync.Mutex
	blocks *spill.Blocks
	number int64
	data   []byte
}

func newVault(ledger *budget.Ledger, scratch *spill.Scratch) *vault {
	v := &vault{ledger: ledger.Scope(), share: ledger.Available() / ledgerShare}
	if scratch != nil {
		v.store = scratch.NewStore()
	}
	return v
}

func (v *vault) close() {
	v.ledger.Close()
	if v.store != nil {
		v.store.Close()
	}
}

func (v *vault) cacheSlots() int64 {
	return min(max(v.share/4/pageSize, fewestSlots), mostSlots)
}

// newPage returns a page. If the caller can do without, it returns nil once
// memory is short: early for bulk data, which leaves room for the tables that
// every read consults.
func (v *vault) newPage(optional, bulk bool) ([]byte, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	room := v.share/pageSize - v.cacheSlots()
	if bulk {
		room -= room / 3
	}
	if optional && v.pages >= room && v.store != nil {
		return nil, nil
	}
	if len(v.slab) == 0 {
		pages := max(1, min(v.pages/8, largestSlab, room-v.pages))
		var err error
		if v.slab, err = budget.Make[byte](v.ledger, int(pages)*pageSize); err != nil {
			return nil, err
		}
	}
	page := v.slab[:pageSize:pageSize]
	v.slab = v.slab[pageSize:]
	v.pages++
	return page, nil
}

// newBlocks returns a place on disk for one table's pages, and a salt that
// keeps them apart from other tables' in the cache.
func (v *vault) newBlocks() (blocks *spill.Blocks, salt uint64, err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.slots == nil {
		memory, err := budget.Make[byte](v.ledger, int(v.cacheSlots())*pageSize)
		if err != nil {
			return nil, 0, err
		}
		v.slots = make([]slot, v.cacheSlots())
		for i := range v.slots {
			v.slots[i].data = memory[i*pageSize:][:pageSize:pageSize]
		}
	}
	v.tables++
	return v.store.NewBlocks(true), v.tables << 40, nil
}

// fetch returns the locked slot of a page on disk.
func (v *vault) fetch(blocks *spill.Blocks, salt uint64, number int64) (*slot, error) {
	const goldenRatio = 0x9e3779b97f4a7c15
	i, _ := bits.Mul64((salt+uint64(number))*goldenRatio, uint64(len(v.slots)))
	s := &v.slots[i]
	s.Lock()
	if s.blocks != blocks || s.number != number {
		s.blocks = nil
		if err := readBlock(blocks, number, s.data); err != nil {
			s.Unlock()
			return nil, err
		}
		s.blocks, s.number = blocks, number
	}
	return s, nil
}

// release unlocks a slot. A page in memory has none.
func (s *slot) release() {
	if s != nil {
		s.Unlock()
	}
}

func readBlock(blocks *spill.Blocks, number int64, into []byte) error {
	_, err := blocks.Read(number, into[:0:len(into)])
	return err
}

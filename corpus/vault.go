package corpus

import (
	"sync"

	"github.com/xlcs/xlcs/internal/budget"
	"github.com/xlcs/xlcs/spill"
)

// pageSize is the unit of storage. A small read at a random place decompresses
// one page, and each page on disk is one key in a store.
const pageSize = 32 * budget.KiB

const (
	ledgerShare = 5    // a corpus keeps one part in so many of its ledger
	fewestSlots = ways // of the cache
	mostSlots   = 256  // more would serve only random reads, which miss anyway
	largestSlab = 128  // pages taken from the ledger at once
)

// A vault holds the pages of all the tables of a corpus: in memory while its
// share of the ledger lasts, and after that compressed on disk, behind one cache.
type vault struct {
	ledger *budget.Ledger
	share  int64 // bytes
	codec  codec

	// Every read consults the catalogue, so the decoded data yields memory to it.
	catalogue, decoded shelf

	mu         sync.Mutex
	cacheSlots int64
	cache      cache // nil until some page is only on disk
	tables     int64 // that use the cache
}

// A shelf is the memory and the store of some tables.
type shelf struct {
	vault  *vault
	ledger *budget.Ledger
	store  *spill.Store // nil if all stays in memory

	// These are guarded by vault.mu.
	slab       []byte // pages that are in the ledger and not yet in use
	pages      int64  // in use
	overflowed bool
}

func newVault(ledger *budget.Ledger, scratch *spill.Scratch, threads int) *vault {
	v := &vault{ledger: ledger.Scope(), share: ledger.Available() / ledgerShare}
	v.cacheSlots = min(max(v.share/4/pageSize, fewestSlots), mostSlots)
	v.codec = newCodec(min(threads+1, int(v.cacheSlots/4)))
	for _, s := range []*shelf{&v.catalogue, &v.decoded} {
		s.vault, s.ledger = v, v.ledger.Scope()
		if scratch != nil {
			s.store = scratch.NewStore()
		}
	}
	return v
}

func (v *vault) close() {
	v.ledger.Close()
	if v.catalogue.store != nil {
		v.catalogue.store.Close()
		v.decoded.store.Close()
	}
}

// newPage returns a page. If the caller can do without, it returns nil once
// memory is short.
func (s *shelf) newPage(optional bool) ([]byte, error) {
	v := s.vault
	v.mu.Lock()
	defer v.mu.Unlock()
	room := (v.share-budget.HeapCost(v.codec.size()))/pageSize - v.cacheSlots
	if s == &v.decoded {
		room -= room / 3
	}
	room -= v.catalogue.pages + v.decoded.pages
	if optional && room <= 0 && s.store != nil {
		s.overflowed = true
		return nil, nil
	}
	if len(s.slab) == 0 {
		var err error
		if s.slab, err = budget.Make[byte](s.ledger, int(max(1, min(s.pages/8, largestSlab, room)))*pageSize); err != nil {
			return nil, err
		}
	}
	page := s.slab[:pageSize:pageSize]
	s.slab = s.slab[pageSize:]
	s.pages++
	return page, nil
}

// clear returns the memory of a shelf whose tables have all been evicted.
func (s *shelf) clear() {
	s.ledger.Close()
	s.slab, s.pages = nil, 0
}

// admit makes sure of the cache, and returns where in it a table's pages start.
func (v *vault) admit() (firstSet int64, err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.cache == nil {
		if err := v.ledger.Reserve("compressing the inputs", v.codec.size()); err != nil {
			return 0, err
		}
		if v.cache, err = newCache(v.ledger, v.cacheSlots); err != nil {
			return 0, err
		}
	}
	v.tables++
	return v.tables * 619, nil // a prime, so that the tables start in different sets
}

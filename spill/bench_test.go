package spill

import "testing"

func BenchmarkBlocks(b *testing.B) {
	const count, size = 8 << 10, 32 << 10
	scratch := NewScratch(Options{Dir: b.TempDir()})
	defer scratch.Close()
	data := block(0, size)
	var blocks *Blocks
	b.Run("write", func(b *testing.B) {
		b.SetBytes(count * size)
		for b.Loop() {
			if blocks != nil {
				blocks.store.Close()
			}
			blocks = scratch.NewStore().NewBlocks(false)
			for range count {
				if _, err := blocks.Append(data); err != nil {
					b.Fatal(err)
				}
			}
		}
	})
	b.Run("read", func(b *testing.B) {
		b.SetBytes(count * size)
		for blocks != nil && b.Loop() {
			for i := range int64(count) {
				if _, err := blocks.Read(i*257%count, data); err != nil {
					b.Fatal(err)
				}
			}
		}
	})
}

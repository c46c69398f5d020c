package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/sync/errgroup"
)

// The JSON Lines corpus: records of about 500 bytes, of made-up words with Zipf's
// frequencies. Its first five shards, a million records, are train/ and test/.
const (
	shardSet        = "shards"
	shardCount      = 50
	recordsPerShard = 200_000
)

// The lengths of the two planted strings. Chance shares far less. Most records
// are longer, so that their lengths alone do not give the answer away.
const (
	plantedInTrain = 300 // in two shards of train/
	plantedAcross  = 250 // in one shard of train/, and in test/
)

// plants has the length of the string that a shard holds.
var plants = map[int]int{0: plantedInTrain, 3: plantedInTrain, 1: plantedAcross, 4: plantedAcross}

func shardName(shard int) string {
	folder := "more"
	switch {
	case shard < 4:
		folder = "train"
	case shard == 4:
		folder = "test"
	}
	return fmt.Sprintf("%s/%02d.jsonl.zst", folder, shard)
}

func writeShards(ctx context.Context, dir string) error {
	words := newVocabulary()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.NumCPU())
	for shard := range shardCount {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return words.saveShard(filepath.Join(dir, shardName(shard)), shard)
		})
	}
	return group.Wait()
}

// A vocabulary lists each word as often as it should be drawn.
type vocabulary []string

func newVocabulary() vocabulary {
	const letters = "eeeeeetttttaaaaooooiiiinnnnsssshhhrrrddllcumwfgypbvk"
	random := rand.New(rand.NewPCG(1, 1))
	var words vocabulary
	for rank := 1; rank <= 50_000; rank++ {
		word := make([]byte, 2+random.IntN(min(rank/4+2, 10)))
		for i := range word {
			word[i] = letters[random.IntN(len(letters))]
		}
		spaced := string(word) + " "
		for range max(20_000/(rank+1), 1) {
			words = append(words, spaced)
		}
	}
	return words
}

// appendText appends exactly size bytes of words.
func (v vocabulary) appendText(to []byte, random *rand.Rand, size int) []byte {
	end := len(to) + size
	for len(to) < end {
		to = append(to, v[random.IntN(len(v))]...)
	}
	return to[:end]
}

func (v vocabulary) saveShard(path string, shard int) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	packer, err := zstd.NewWriter(file, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithWindowSize(2<<20))
	if err == nil {
		err = errors.Join(v.writeShard(packer, shard, recordsPerShard), packer.Close())
	}
	return errors.Join(err, file.Close())
}

func (v vocabulary) writeShard(w io.Writer, shard, records int) error {
	random := rand.New(rand.NewPCG(2, uint64(shard)))
	var line []byte
	for record := range records {
		line = fmt.Appendf(line[:0], `{"id":"%d-%d","text":"`, shard, record)
		if length := plants[shard]; length == 0 || record != records/2 {
			line = v.appendText(line, random, 100+random.IntN(760))
		} else {
			line = v.appendText(line, random, 100)
			// A digit that no other shard has stands on each side, so the match cannot grow.
			fence := byte('0' + shard)
			line = v.appendText(append(line, fence), rand.New(rand.NewPCG(3, uint64(length))), length)
			line = append(line, fence)
		}
		line = append(line, "\"}\n"...)
		if _, err := w.Write(line); err != nil {
			return err
		}
	}
	return nil
}

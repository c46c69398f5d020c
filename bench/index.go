package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"
)

// The indexes of code/zst that rows may ask for, in the folder where commands run.
const (
	wholeIndex   = "index-whole"
	earlierIndex = "index-earlier" // without the last shard

	lastShard = "code/zst/part-028.jsonl.zst"
)

// The scripts for [manner.before] that make those, once.
const (
	needEarlierIndex = `[ -d ` + earlierIndex + ` ] || xlcs index add ` + earlierIndex + ` --exclude 'part-028.*' "$CORPORA/code/zst"; `
	needWholeIndex   = `[ -d ` + wholeIndex + ` ] || xlcs index add ` + wholeIndex + ` "$CORPORA/code/zst"; `
)

// prepareRun runs the script that comes before each run of a command.
func (b *bench) prepareRun(ctx context.Context, c command) error {
	if c.before == "" {
		return nil
	}
	script := exec.CommandContext(ctx, "sh", "-ec", c.before+"sync")
	script.Dir, script.Env = b.work, append(os.Environ(), "CORPORA="+string(b.corpora))
	if output, err := script.CombinedOutput(); err != nil {
		return fmt.Errorf("preparing: %w: %.200s", err, output)
	}
	return nil
}

// indexRows build an index of the zstd shards, and add to it.
func indexRows() []row {
	add := func(name, before, dir, input string, want added) row {
		return row{name: "index-" + name, query: "index add " + dir, inputs: []string{input}, memory: 256, manner: manner{before: before}, want: want}
	}
	build := add("build", "rm -rf "+wholeIndex+"; ", wholeIndex, "code/zst", added{Added: 29, largest: 0.4})
	build.patience, build.against = 5*time.Minute, twoAtATime("zstd", "code/zst/*")

	// No file of an index is ever written to again, so hard links make a copy.
	alone := add("alone", "rm -rf index-copy; ", "index-copy", lastShard, added{Added: 1})
	last := add("last", needEarlierIndex+"rm -rf index-copy; cp -al "+earlierIndex+" index-copy; ", "index-copy", lastShard, added{Added: 1, largest: 0.4})
	last.against = against("empty index", alone.command())

	nothing := add("nothing", needWholeIndex, wholeIndex, "code/zst", added{Unchanged: 29})
	nothing.against = against("build", build.command())
	return []row{build, last, nothing}
}

// added is the answer of index add.
type added struct {
	Added, Unchanged int64
	largest          float64 // if set, the most bytes that the index may take for one of text
}

func (want added) check(output io.Reader, _ []string) (string, error) {
	var got struct {
		added
		Index struct {
			Size float64
			Text float64 `json:"text_bytes"`
		}
	}
	err := json.NewDecoder(output).Decode(&got)
	share := got.Index.Size / got.Index.Text
	if err == nil && (got.Added != want.Added || got.Unchanged != want.Unchanged || share > cmp.Or(want.largest, share)) {
		err = fmt.Errorf("%d files added and %d unchanged, in %.3f times the text", got.Added, got.Unchanged, share)
	}
	return fmt.Sprintf("%.3f × the text", share), err
}

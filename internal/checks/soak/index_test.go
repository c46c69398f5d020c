//go:build unix

package soak

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestAKilledAdditionLeavesTheIndexAsBeforeOrAfter(t *testing.T) {
	least := 100
	if !*full {
		least = 8
	}
	data, before := t.TempDir(), filepath.Join(t.TempDir(), "index")
	shard := func(name string, number byte) {
		var lines []byte
		for letters := range slices.Chunk(dna(1<<20, number), 5000) {
			lines = fmt.Appendf(lines, "{\"text\": \"%s\"}\n", letters)
		}
		check(t, os.WriteFile(filepath.Join(data, name), append(lines, fmt.Sprintf("{\"text\": \"%s\"}\n", dna(150, 9))...), 0o600))
	}
	// One answer comes from the minimizers, and one from all the text.
	answers := func(dir string) string {
		undisturbed(t, "index list", dir)
		located, _ := undisturbed(t, "locate -e "+string(dna(150, 9)), dir)
		scanned, _ := undisturbed(t, "locate -e ACGTACGT", dir)
		return located + scanned
	}
	shard("a.jsonl", 0)
	shard("b.jsonl", 1)
	undisturbed(t, "index add", before, data)
	shard("a.jsonl", 2)
	shard("c.jsonl", 3)

	dir := filepath.Join(t.TempDir(), "index")
	reset := func() {
		check(t, os.RemoveAll(dir))
		check(t, os.CopyFS(dir, os.DirFS(before)))
	}
	reset()
	_, whole := undisturbed(t, "index add", dir, data)
	old, complete, files := answers(before), answers(dir), len(filesIn(dir))
	if want, _ := undisturbed(t, "locate -e ACGTACGT", data); old == complete || !strings.HasSuffix(complete, want) {
		t.Fatal("the addition has not given the answers of the files")
	}
	reset()
	random, kills, committed := rand.New(rand.NewPCG(*seed, 0)), 0, 0
	for kills < least {
		// A killed addition is followed by the next, which meets what it has left.
		p := start(t, "index add", dir, data)
		code := p.killAfter(time.Duration(random.Float64() * 1.1 * float64(whole)))
		if code > 0 {
			t.Fatalf("exit %d with %s", code, &p.log)
		}
		if verify := start(t, "index verify", dir); verify.wait() != 0 {
			t.Fatalf("after %d kills: %s", kills, &verify.log)
		}
		now := answers(dir)
		if now != complete && (now != old || code == 0) {
			t.Fatalf("after %d kills the answers are neither those of before nor of after", kills)
		}
		// About one run in four is left to finish, so that kills also fall near the end.
		if code != 0 {
			kills, whole = kills+1, whole+whole/30
		} else if whole -= whole / 10; len(filesIn(dir)) != files {
			t.Fatalf("a complete addition has left %q", filesIn(dir))
		}
		if now == complete {
			committed -= code
			reset()
		}
	}
	t.Logf("%d kills, of which %d came after the commit", kills, committed)
}

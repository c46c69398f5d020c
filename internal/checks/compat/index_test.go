package compat

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

var newIndex = flag.String("record-index", "", "make the stored index of a new format, in this `folder` of testdata")

// indexedFiles are those in the stored indexes. Its text must never change.
func indexedFiles() map[string][]byte {
	// The passages recur, so that blocks are small and minimizers few.
	passage := func(alphabet string, number uint64) string {
		random, letters := rand.NewPCG(number, 1), make([]byte, 150)
		for i := range letters {
			letters[i] = alphabet[random.Uint64()%uint64(len(alphabet))]
		}
		return string(letters)
	}
	var long, chat strings.Builder
	for i := range uint64(400) {
		long.WriteString(passage("abc De,", i%7+i/390*i))
	}
	for i := range uint64(5) {
		fmt.Fprintf(&chat, `{"text": "É %s", "turns": ["%s", "ok"]}`+"\n", passage("abc De,", i+5), passage("abc De,", 395+i))
	}
	return map[string][]byte{
		"data/chat.jsonl": []byte(chat.String() + "not JSON\n"),
		"data/long.txt":   []byte("\ufeff" + long.String()),
		"data/reads.fa":   []byte(">one\n" + passage("ACGT", 1) + "NNN" + passage("ACGT", 2) + "\n>two\n" + passage("ACGT", 1) + "\n"),
		"items.jsonl":     []byte(chat.String()),
		"new.txt":         []byte(passage("abc De,", 3) + passage("xyz", 3) + passage("abc De,", 399)),
	}
}

func TestStoredIndexesOpenWhole(t *testing.T) {
	dir := writeFiles(t, indexedFiles())
	run := func(line string, more ...string) (answer, log string) {
		t.Helper()
		var stderr bytes.Buffer
		cmd := exec.Command(current(t), append(strings.Fields(line), more...)...)
		cmd.Dir, cmd.Stderr = dir, &stderr
		output, err := cmd.Output()
		if err != nil {
			t.Fatalf("%s: %v: %s", line, err, &stderr)
		}
		return string(output), stderr.String()
	}
	const reading = " --field text --field turns.* --skip-bad-records"
	if *newIndex != "" {
		// The index ends with a replaced file and a removed one.
		check(t, os.WriteFile(filepath.Join(dir, "data/chat.jsonl"), []byte(`{"text": "at first"}`), 0o600))
		run("index add --min-length 50 --normalize letters made data new.txt" + reading)
		check(t, os.WriteFile(filepath.Join(dir, "data/chat.jsonl"), indexedFiles()["data/chat.jsonl"], 0o600))
		run("index add made data" + reading)
		run("index remove made new.txt")
		check(t, os.CopyFS(filepath.Join("testdata", *newIndex), os.DirFS(filepath.Join(dir, "made"))))
	}
	stored, err := filepath.Glob("testdata/index-*")
	if check(t, err); len(stored) == 0 {
		t.Fatal("no index is stored")
	}
	for _, folder := range stored {
		copied := filepath.Join(t.TempDir(), "index")
		check(t, os.CopyFS(copied, os.DirFS(folder)))
		run("index verify", copied)
		for query, looksUp := range map[string]bool{
			"screen --json --test items.jsonl":                                   true,
			"dedup --json --min-length 60 --normalize letters new.txt --against": true,
			"regions --json --min-length 60":                                     false,
		} {
			want, _ := run(query, append([]string{"data"}, strings.Fields(reading)...)...)
			got, log := run(query, append([]string{copied}, strings.Fields(reading)...)...)
			if got != want || !strings.Contains(got, `"path"`) {
				t.Errorf("%s on %s:\ngot  %.400s\nwant %.400s", query, folder, got, want)
			}
			// Under another version of Unicode it has to scan, and says so.
			if looksUp && strings.Contains(log, "scanning") && !strings.Contains(log, "Unicode") {
				t.Errorf("%s on %s: %s", query, folder, log)
			}
		}
		run("index add", copied, "new.txt")
		run("index verify", copied)
	}
}

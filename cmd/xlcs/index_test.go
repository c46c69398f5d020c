//go:build unix

package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// An indexTrial runs commands in a folder of its own.
type indexTrial struct {
	*testing.T
	dir string
}

func (t indexTrial) must(err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

func (t indexTrial) write(name, content string) {
	t.Helper()
	path := filepath.Join(t.dir, name)
	t.must(os.MkdirAll(filepath.Dir(path), 0o700))
	t.must(os.WriteFile(path, []byte(content), 0o600))
}

var statsAtEnd = regexp.MustCompile(`"stats":\{.*`)

// shell returns what a command line prints, without statistics.
func (t indexTrial) shell(line string) string {
	t.Helper()
	var log bytes.Buffer
	cmd := exec.Command("sh", "-ec", line)
	cmd.Dir, cmd.Env, cmd.Stderr = t.dir, append(os.Environ(), "GORACE=atexit_sleep_ms=0"), &log
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v: %s", line, err, &log)
	}
	return statsAtEnd.ReplaceAllString(string(output), "")
}

// withRepeats returns text in which passages recur, also from call to call.
func withRepeats(alphabet string, seed uint64, passages int) string {
	var b strings.Builder
	for choice, letters := rand.New(rand.NewPCG(seed, 0)), []rune(alphabet); passages > 0; passages-- {
		random := rand.New(rand.NewPCG(choice.Uint64N(3000), 1))
		for range 40 + random.IntN(200) {
			b.WriteRune(letters[random.IntN(len(letters))])
		}
	}
	return b.String()
}

const proseLetters = "aAbcdeéÉ日  ,."

func recordsWithRepeats(seed uint64, count int) string {
	var b strings.Builder
	for i := range uint64(count) {
		fmt.Fprintf(&b, `{"text": %q, "turns": [%q, %q]}`+"\n", withRepeats(proseLetters, 1000*seed+i, 1+int(i*i%9)), withRepeats(proseLetters, i, 2), withRepeats(proseLetters, seed, 1))
	}
	return b.String()
}

func TestEveryCommandAnswersAnIndexAsItsFiles(test *testing.T) {
	t := indexTrial{test, test.TempDir()}
	t.write("text/a.jsonl", recordsWithRepeats(1, 90))
	t.write("text/b.txt", withRepeats(proseLetters, 2, 600))
	t.write("text/c.csv", fmt.Sprintf("text\n%q\n", withRepeats(proseLetters, 3, 20)))
	t.write("members/d.jsonl", recordsWithRepeats(4, 20))
	t.write("members/e.txt", withRepeats(proseLetters, 5, 20))
	t.write("chat/a.jsonl", recordsWithRepeats(6, 30))
	t.write("dna/a.fa", ">one\n"+withRepeats("ACGT", 1, 500)+"NNN"+withRepeats("ACGT", 2, 9)+"\n>two\n"+withRepeats("acgt", 3, 50)+"\n")
	t.write("dna/b.fa", ">rna\n"+withRepeats("UGCA", 1, 30)+withRepeats("ACGU", 1, 30)+"\n")
	t.write("tests/text.jsonl", recordsWithRepeats(7, 30))
	t.write("tests/dna.fa", ">probe\n"+withRepeats("ACGT", 1, 4)+"\n")
	t.write("tests/text.pattern", withRepeats(proseLetters, 2, 1))
	t.write("tests/dna.pattern", withRepeats("ACGT", 1, 1))
	t.shell("tar cf text/d.tar members")

	queries := []string{
		"find -d 2 --ties @", "screen --test TEST @", "dedup --min-length 60 --against @ TEST", "locate -f PATTERN @",
		"table --per file @", "matches --top 5 @", "regions --min-length 60 --per input @ TEST", "dedup --min-length 60 @",
		"screen --test @ TEST", "find -d 2 --work-dir work --executor local --shard-threshold 0 @",
		"screen --test TEST --work-dir work --executor local --shard-threshold 0 @",
	}
	for _, c := range []struct {
		folder, reading, kind string
		variants              []string
	}{
		{"text", "--unpack", "text.jsonl", []string{"", "--normalize words", "--ignore-case"}},
		{"chat", "--field text --field 'turns.*'", "text.jsonl", []string{"--normalize none"}},
		{"dna", "", "dna.fa", []string{"--revcomp", ""}},
	} {
		t.shell(fmt.Sprintf("xlcs index add --min-length 40 %s %s.idx %[2]s", c.reading, c.folder))
		for i, variant := range c.variants {
			for j, query := range queries {
				if testing.Short() && (i+j)%4 != 0 || c.folder == "chat" && strings.HasPrefix(query, "locate") || c.folder == "chat" && strings.HasPrefix(query, "table") {
					continue
				}
				kind, _, _ := strings.Cut(c.kind, ".")
				line := strings.NewReplacer("TEST", "tests/"+c.kind, "PATTERN", "tests/"+kind+".pattern").Replace(query)
				line = fmt.Sprintf("xlcs %s --json --seed 1 %s %s", line, c.reading, variant)
				want, got := t.shell(strings.Replace(line, "@", c.folder, 1)), t.shell(strings.Replace(line, "@", c.folder+".idx", 1))
				if got != want || !strings.Contains(want, `"path"`) {
					t.Errorf("%s, on %s:\ngot  %.300s\nwant %.300s", line, c.folder, got, want)
				}
			}
		}
	}
}

func TestTheNightlyScriptEqualsOneDedup(test *testing.T) {
	t := indexTrial{test, test.TempDir()}
	script, err := filepath.Abs("../../docs/nightly.sh")
	t.must(err)
	// What a run had done when it crashed.
	const dedup, add = "xlcs dedup --against job/index --out job/clean/$n job/incoming/$n;", "xlcs index add job/index job/incoming/$n;"
	for night, crashed := range []string{"", dedup, dedup + add, ""} {
		for shard := range 2 {
			for _, folder := range []string{"job/incoming", "all"} {
				t.write(fmt.Sprintf("%s/%d/%d.jsonl", folder, night, shard), recordsWithRepeats(uint64(2*night+shard), 60))
			}
		}
		t.shell(fmt.Sprintf("n=%d; %s sh '%s' job", night, crashed, script))
	}
	t.shell("sh '" + script + "' job; xlcs dedup --out once all")
	listed := t.shell("xlcs index list job/index")
	t.write("job/incoming/0/0.jsonl", recordsWithRepeats(9, 10))
	if got := t.shell("! sh '" + script + "' job >&2; xlcs index list job/index"); got != listed {
		t.Errorf("a folder with the name of an earlier one changed the index to\n%s", got)
	}
	if got, want := t.shell("cat job/clean/*/*"), t.shell("cat once/*/*"); got != want || len(want) > len(t.shell("cat all/*/*"))*9/10 {
		t.Errorf("the nights left %d bytes, and one run %d", len(got), len(want))
	}
}

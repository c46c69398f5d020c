package indexing

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xlcs/xlcs/internal/base/fault"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/store/index"
)

// flip changes the byte at a share of a file, and like a failing disk leaves its time alone.
func flip(path string, share float64) error {
	data, err := os.ReadFile(path)
	info, failure := os.Stat(path)
	if err = errors.Join(err, failure); err != nil {
		return err
	}
	data[int(share*float64(len(data)-1))] ^= 0x10
	return errors.Join(os.WriteFile(path, data, 0o600), os.Chtimes(path, time.Time{}, info.ModTime()))
}

func TestAnyDamageIsFoundAndRepaired(t *testing.T) {
	e, sound, paths := environment(t), t.TempDir(), shards(t, t.TempDir(), 6)
	add(t, e, sound, paths...)
	want := contents(t, sound)
	harms := map[string]func(string) error{
		"first byte": func(path string) error { return flip(path, 0) },
		"middle":     func(path string) error { return flip(path, 0.5) },
		"last byte":  func(path string) error { return flip(path, 1) },
		"cut short":  func(path string) error { return os.Truncate(path, 40) },
		"deleted":    os.Remove,
	}
	if testing.Short() {
		harms = map[string]func(string) error{"middle": harms["middle"]}
	}
	names, _ := stored(t, sound)
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return filepath.Ext(name) == ".lock" }) {
		for how, harm := range harms {
			t.Run(name+" "+how, func(t *testing.T) {
				dir := copyOf(t, sound)
				add(t, e, dir, paths...) // which notes the times of the copies
				if filepath.Ext(name) == ".snapshot" {
					snapshots, _ := filepath.Glob(filepath.Join(dir, "*.snapshot"))
					name = filepath.Base(snapshots[0])
				}
				check(t, harm(filepath.Join(dir, name)))
				if got, err := transcribe(t.Context(), source.Options{}, dir); err == nil {
					expectLines(t, got, want)
				} else if !errors.Is(err, fault.Format) {
					t.Fatal(err)
				}
				if x, err := index.Open(dir, nil); err == nil {
					if x.Close(); damageIn(t, e, dir) == nil {
						t.Fatal("nothing is reported")
					}
				}
				add(t, e, dir, paths...)
				expectIndex(t, e, dir, paths...)
				expectNoLeftovers(t, dir)
			})
		}
	}
}

func TestADamagedBlockIsNamedWithItsFile(t *testing.T) {
	notice := map[string]func(t *testing.T, e Environment, dir, pack, path string) (repair bool){
		"verify": func(t *testing.T, e Environment, dir, _, path string) bool {
			if damage := damageIn(t, e, dir); len(damage) != 1 || damage[0].File != path {
				t.Fatal(damage)
			}
			return false
		},
		"query": func(t *testing.T, _ Environment, dir, _, path string) bool {
			_, err := transcribe(t.Context(), source.Options{}, dir)
			expectError(t, err, filepath.Base(path), "block 1 of", "add that file again")
			return false
		},
		"time": func(t *testing.T, _ Environment, _, pack, _ string) bool {
			check(t, os.Chtimes(pack, time.Time{}, time.Now().Add(time.Hour)))
			return false
		},
		"repair": func(*testing.T, Environment, string, string, string) bool { return true },
	}
	for name, notice := range notice {
		t.Run(name, func(t *testing.T) {
			e, dir, paths := environment(t), t.TempDir(), shards(t, t.TempDir(), 3)
			add(t, e, dir, paths...)
			pack := filepath.Join(dir, "00000001.text")
			check(t, flip(pack, 0.001))
			o := Options{Repair: notice(t, e, dir, pack, paths[0])}

			// Neither a copy of its pack nor the other files hide it.
			var warnings []string
			e.Warn = func(message string) { warnings = append(warnings, message) }
			_, err := Remove(t.Context(), dir, paths[2:], e)
			check(t, err)
			_, err = Add(t.Context(), dir, inputsAt(paths[1]), o, e)
			if check(t, err); len(warnings) != 1 {
				t.Errorf("the warnings are %q", warnings)
			}
			change, err := Add(t.Context(), dir, inputsAt(paths...), o, e)
			check(t, err)
			change.Records, change.Text = 0, 0
			expectChange(t, change, Change{Added: 1, Repaired: 1, Unchanged: 1})
			expectIndex(t, e, dir, paths...)
		})
	}
}

func TestRunsAreRebuiltWithoutTheOriginals(t *testing.T) {
	e, dir, data := environment(t), t.TempDir(), t.TempDir()
	paths := shards(t, data, 7)
	want := contents(t, paths...)
	add(t, e, dir, paths[:6]...)
	for _, path := range paths[:6] {
		check(t, os.Remove(path))
	}
	damageRun := func() {
		runs, _ := filepath.Glob(filepath.Join(dir, "*.run"))
		check(t, flip(runs[0], 0.01))
	}
	damageRun() // and a merge meets it
	add(t, e, dir, paths[6])
	expectSound(t, e, dir)

	damageRun()
	if damage := damageIn(t, e, dir); len(damage) != 1 {
		t.Fatal(damage)
	}
	add(t, e, dir)
	expectSound(t, e, dir)
	expectLines(t, contents(t, dir), want)

	// Runs that lacked the minimizers of a damaged block would hide its text from queries.
	damageRun()
	packs, _ := filepath.Glob(filepath.Join(dir, "*.text"))
	check(t, flip(packs[0], 0.001))
	lost := damageIn(t, e, dir)[1].File
	_, err := Add(t.Context(), dir, nil, Options{}, e)
	expectError(t, err, "until the text is whole", filepath.Base(lost))
	_, err = Remove(t.Context(), dir, []string{lost}, e)
	check(t, err)
	expectSound(t, e, dir)
}

func TestARepairNeedsTheOptionsOfTheAddition(t *testing.T) {
	e, dir := environment(t), t.TempDir()
	inputs, asLines := inputsAt(write(t, filepath.Join(t.TempDir(), "a.txt"), prose(1, 4000))), source.Options{Format: "lines"}
	_, err := Add(t.Context(), dir, inputs, Options{Reading: asLines}, e)
	check(t, err)
	want := contents(t, dir)
	packs, _ := filepath.Glob(filepath.Join(dir, "*.text"))
	check(t, flip(packs[0], 0.1))
	_, err = Add(t.Context(), dir, inputs, Options{Repair: true}, e)
	if usage, ok := errors.AsType[*source.UsageError](err); !ok || !strings.Contains(usage.Reason, "Options.Format lines") {
		t.Fatalf("got %v", err)
	}
	_, err = Add(t.Context(), dir, inputs, Options{Reading: asLines, Repair: true}, e)
	check(t, err)
	expectLines(t, contents(t, dir), want)
}

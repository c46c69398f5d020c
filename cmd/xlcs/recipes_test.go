//go:build unix

package main

import (
	"os"
	"os/exec"
	"regexp"
	"testing"
)

var recipe = regexp.MustCompile("(?s)```console\n\\$ ([^\n]*)\n(.*?)```")

// TestRecipes runs each command of the page on the xlcs that TestMain provides.
func TestRecipes(t *testing.T) {
	page, err := os.ReadFile("../../docs/recipes.md")
	if err != nil {
		t.Fatal(err)
	}
	recipes := recipe.FindAllStringSubmatch(string(page), -1)
	if len(recipes) == 0 {
		t.Fatal("the page has no recipes")
	}
	for _, r := range recipes {
		shell := exec.CommandContext(t.Context(), "sh", "-c", r[1])
		shell.Dir, shell.Env = "../../docs/recipes", append(os.Environ(), "GORACE=atexit_sleep_ms=0")
		if got, err := shell.CombinedOutput(); err != nil || string(got) != r[2] {
			t.Errorf("%s: %v\n%s", r[1], err, got)
		}
	}
}

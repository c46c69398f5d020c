package dataset

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/klauspost/compress/gzip"

	"github.com/xlcs/xlcs/internal/base/budget"
	"github.com/xlcs/xlcs/internal/base/text"
	"github.com/xlcs/xlcs/internal/cluster"
	"github.com/xlcs/xlcs/internal/source"
	"github.com/xlcs/xlcs/internal/store/work"
	"github.com/xlcs/xlcs/spill"
)

func TestTasksCanReadWhatAPlainRunDidNotKeep(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	want, path := bytes.Repeat([]byte("more text than memory keeps "), 400_000), filepath.Join(t.TempDir(), "text.gz")
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, _ = packer.Write(want) // a buffer takes all
	must(packer.Close())
	must(os.WriteFile(path, packed.Bytes(), 0o600))
	root, err := work.Open(work.Options{Scratch: spill.Options{Dir: t.TempDir()}})
	must(err)
	defer root.Close()

	options := Options{Ledger: budget.New(32 * budget.MiB), Scratch: root.Scratch(), Work: root}
	for _, options.Cluster = range []*cluster.Cluster{nil, cluster.New(cluster.Options{Threshold: math.MaxInt64})} {
		c, err := Open(t.Context(), []source.Input{{Path: path}}, options)
		must(err)
		if c.AtHand() != (options.Cluster != nil) {
			t.Errorf("with a cluster: %t, and the text is at hand: %t", options.Cluster != nil, c.AtHand())
		}
		c.Close()
	}
	c, err := Reopen(root.InputsFolder(), options)
	must(err)
	defer c.Close()
	got := make([]byte, len(want))
	if must(text.Read(c, got, 0)); !bytes.Equal(got, want) {
		t.Error("a task reads other text")
	}
}

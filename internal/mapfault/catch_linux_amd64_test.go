package mapfault

import (
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

// A page beyond the end of a file faults just as one that the disk has no room for.
func TestAWriteThatFaultsGoesOnAndIsSeen(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "empty"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	mapping, err := unix.Mmap(int(file.Fd()), 0, 3*os.Getpagesize(), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		t.Fatal(err)
	}
	if Catch(); Seen() {
		t.Fatal("a fault was seen before any write")
	}
	for i := range mapping {
		mapping[i] = 1
	}
	if err := unix.Munmap(mapping); err != nil || !Seen() {
		t.Errorf("got %v, and seen is %t", err, Seen())
	}
}

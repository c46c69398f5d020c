package system

import (
	"bytes"
	"errors"
	"runtime/debug"
	"testing"
)

func TestLeast(t *testing.T) {
	limit := func(size uint64) func() (uint64, error) {
		return func() (uint64, error) { return size, nil }
	}
	none := func() (uint64, error) { return 0, errors.ErrUnsupported }
	for name, c := range map[string][2]int64{
		"a cgroup below the machine": {least(limit(8<<30), limit(1<<28)), 1 << 28},
		"a cgroup above the machine": {least(limit(8<<30), limit(1<<63)), 8 << 30},
		"no cgroup":                  {least(limit(8<<30), none), 8 << 30},
		"nothing known":              {least(none, none), assumedMemory},
	} {
		if c[0] != c[1] {
			t.Errorf("%s: got %d; want %d", name, c[0], c[1])
		}
	}
}

func TestPeakResidentOutlastsTheMemory(t *testing.T) {
	size := len(bytes.Repeat([]byte{1}, 48<<20))
	debug.FreeOSMemory()
	if peak := PeakResident(); peak < int64(size) || peak > 100*int64(size) {
		t.Errorf("the peak is %d after touching %d bytes", peak, size)
	}
}

func TestDefaultCap(t *testing.T) {
	for machine, want := range map[int64]int64{64 << 30: 1 << 30, 2 << 30: 1 << 30, 256 << 20: 128 << 20} {
		if got := defaultCap(machine); got != want {
			t.Errorf("defaultCap(%d) = %d; want %d", machine, got, want)
		}
	}
}

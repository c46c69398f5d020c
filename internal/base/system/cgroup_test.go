package system

import (
	"testing"
	"testing/fstest"
)

func TestMemoryHighIsTheLeastOnTheWayToTheRoot(t *testing.T) {
	const v2 = "30 24 0:26 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw\n"
	for name, c := range map[string]struct {
		groups, mounts string
		want           uint64
	}{
		"a parent's":        {"0::/a/b/c\n", v2, 2000},
		"its own":           {"0::/a/d\n", v2, 1000},
		"none":              {"0::/e\n", v2, 0},
		"beside version 1":  {"4:memory:/e\n0::/a\n", "29 24 0:25 / /v1 rw - cgroup cgroup rw,memory\n" + v2, 2000},
		"version 1 alone":   {"10:memory:/a\n", v2, 0},
		"in a container":    {"0::/outer/a/d\n", "30 24 0:26 /outer /sys/fs/cgroup rw - cgroup2 cgroup2 rw\n", 1000},
		"outside the mount": {"0::/outermost/a\n", "30 24 0:26 /outer /sys/fs/cgroup rw - cgroup2 cgroup2 rw\n", 0},
	} {
		root := fstest.MapFS{}
		for path, content := range map[string]string{
			"proc/self/cgroup": c.groups, "proc/self/mountinfo": c.mounts,
			"sys/fs/cgroup/a/memory.high": "2000\n", "sys/fs/cgroup/a/b/memory.high": "max\n", "sys/fs/cgroup/a/b/c/memory.high": "3000\n",
			"sys/fs/cgroup/a/d/memory.high": "1000\n", "sys/fs/cgroup/e/memory.high": "max\n",
		} {
			root[path] = &fstest.MapFile{Data: []byte(content)}
		}
		if got := memoryHigh(root); got != c.want {
			t.Errorf("%s: got %d; want %d", name, got, c.want)
		}
	}
}

package system

import (
	"io/fs"
	"path"
	"strconv"
	"strings"
)

// memoryHigh returns the least memory.high of this process's cgroup and those above
// it, or 0 if none is set. Beyond it the kernel slows a process down severely.
func memoryHigh(root fs.FS) (high uint64) {
	mount, group := findCgroup(root)
	for ; mount != ""; group = path.Dir(group) {
		value, _ := fs.ReadFile(root, path.Join(mount, group, "memory.high")[1:])
		if limit, err := strconv.ParseUint(strings.TrimSpace(string(value)), 10, 64); err == nil && (high == 0 || limit < high) {
			high = limit
		}
		if group == "/" {
			break
		}
	}
	return high
}

// findCgroup returns where version 2 of the cgroups is mounted, and the path of this
// process's group from there. Both are empty if there is no such mount.
func findCgroup(root fs.FS) (mount, group string) {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	_, own, found := strings.Cut("\n"+string(groups), "\n0::")
	if !found {
		return "", ""
	}
	own, _, _ = strings.Cut(own, "\n")
	mounts, _ := fs.ReadFile(root, "proc/self/mountinfo")
	for line := range strings.Lines(string(mounts)) {
		// The fourth field is the group that is mounted, and the fifth is where.
		if fields := strings.Fields(line); len(fields) > 4 && strings.Contains(line, " - cgroup2 ") {
			if below, ok := strings.CutPrefix(own+"/", strings.TrimSuffix(fields[3], "/")+"/"); ok {
				return fields[4], path.Join("/", below)
			}
		}
	}
	return "", ""
}

package system

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// exceptAdvised is PR_THP_DISABLE_EXCEPT_ADVISED, which Linux has from 6.18 on.
const exceptAdvised = 1 << 1

// limitHugePages stops a kernel whose transparent huge pages are set to "always" from
// rounding each part of the runtime's memory up to 2 MiB. Where the kernel allows it,
// the arrays that ask for huge pages still get them.
func limitHugePages() {
	setting, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	if bytes.Contains(setting, []byte("[always]")) && unix.Prctl(unix.PR_SET_THP_DISABLE, 1, exceptAdvised, 0, 0) != nil {
		_ = unix.Prctl(unix.PR_SET_THP_DISABLE, 1, 0, 0, 0) // a sandbox may forbid it
	}
}

// releaseProgram takes the pages of the program's own file out of the resident size.
// Start-up has mapped many that the work never uses, and the others come back from the
// page cache when they are needed.
func releaseProgram() {
	mappings, _ := os.ReadFile("/proc/self/smaps")
	var from, to uintptr
	for line := range strings.Lines(string(mappings)) {
		fields := strings.Fields(line)
		switch {
		case len(fields) > 4 && !strings.HasSuffix(fields[0], ":"):
			from, to = 0, 0
			if readOnly, ofFile := !strings.Contains(fields[1], "w"), fields[4] != "0"; readOnly && ofFile {
				_, _ = fmt.Sscanf(fields[0], "%x-%x", &from, &to)
			}
		case from < to && slices.Equal(fields, []string{"Anonymous:", "0", "kB"}): // no page differs from the file
			_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, unix.MADV_DONTNEED)
		}
	}
}

// releaseZeros undoes the runtime's clearing of a new large array, if it had to do that.
func releaseZeros(array []byte) { _ = unix.Madvise(array, unix.MADV_DONTNEED) }

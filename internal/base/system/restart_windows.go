package system

// restart does nothing, since Windows cannot replace the program of a process.
func restart(...string) {}

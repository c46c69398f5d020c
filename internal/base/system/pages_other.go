//go:build !linux

package system

func limitHugePages()     {}
func releaseProgram()     {}
func releaseZeros([]byte) {}

//go:build !linux

package system

func limitHugePages() {}
func releaseProgram() {}

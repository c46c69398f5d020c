package main

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// escapeName returns a path or a record's name as it is, unless that could
// mislead a terminal or a reader; then it is quoted, as in Go.
func escapeName(name string) string {
	if name == "" || name[0] == '"' || strings.TrimSpace(name) != name || !printable(name) {
		return strconv.Quote(name)
	}
	return name
}

func printable(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return !strconv.IsPrint(r) })
}

// escapeLine makes a message one harmless line, whatever names are in it.
func escapeLine(message string) string {
	var line strings.Builder
	for message != "" {
		_, size := utf8.DecodeRuneInString(message)
		character := message[:size]
		if !printable(character) {
			character = strings.Trim(strconv.Quote(character), `"`)
		}
		line.WriteString(character)
		message = message[size:]
	}
	return line.String()
}

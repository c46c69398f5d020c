package charset

// Numbers returns the style as an index stores it. So the traits keep their numbers.
func (s Style) Numbers() [3]uint8 { return [3]uint8{uint8(s[0]), uint8(s[1]), uint8(s[2])} }

// StyleFrom returns the style that has some numbers. One that is not known says nothing.
func StyleFrom(numbers [3]uint8) (s Style) {
	for i, n := range numbers {
		if trait(n) < traits {
			s[i] = trait(n)
		}
	}
	return s
}

package window

import "github.com/xlcs/xlcs/internal/text"

// DocumentStart returns where the documents from a number on begin, which must
// not be before the segment that holds the position from.
func DocumentStart(t text.Text, from int64, document int) (int64, error) {
	for segment, err := range t.Segments(from) {
		if err != nil || segment.Document >= document {
			return segment.Start, err
		}
	}
	return t.Shape().Size, nil
}

package index

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/xlcs/xlcs/internal/base/budget"
)

// A frame is some bytes and then a checksum. That starts from a number which says what
// the frame should be, so a sound frame in the wrong place fails it too.
const (
	checksumSize = 4
	// largestPayload bounds what a frame unpacks to. Only long names come near it.
	largestPayload = budget.MiB
	largestFrame   = largestPayload + largestPayload/128

	// CompressorSize bounds the heap of a [Compressor].
	CompressorSize = 960 * budget.KiB
)

var castagnoli = sync.OnceValue(func() *crc32.Table { return crc32.MakeTable(crc32.Castagnoli) })

func checksum(number int64, packed []byte) uint32 {
	return crc32.Update(uint32(number), castagnoli(), packed)
}

var errLongNames = errors.New("its names are too long to be stored")

// A Compressor makes frames, on one goroutine at a time. The zero value is ready.
type Compressor struct{ encoder *zstd.Encoder }

// Frame returns the frame of a block, in the memory of buffer if that is enough.
func (c *Compressor) Frame(buffer []byte, number int64, payload []byte) (frame []byte, err error) {
	if len(payload) > largestPayload {
		return nil, errLongNames
	}
	if c.encoder == nil {
		c.encoder, err = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
			zstd.WithEncoderCRC(false), zstd.WithWindowSize(128*budget.KiB), zstd.WithLowerEncoderMem(true))
		if err != nil {
			return nil, err
		}
	}
	return appendChecksum(number, c.encoder.EncodeAll(payload, buffer[:0])), nil
}

func appendChecksum(number int64, data []byte) []byte {
	return binary.LittleEndian.AppendUint32(data, checksum(number, data))
}

// The ways in which stored bytes are damaged. Each completes a sentence.
const (
	errChecksum  damage = "fails its checksum"
	errMalformed damage = "is malformed"
	errMissing   damage = "is missing"
)

type damage string

func (d damage) Error() string { return string(d) }

// checkFrame returns the bytes before the checksum.
func checkFrame(number int64, frame []byte) ([]byte, error) {
	end := len(frame) - checksumSize
	if end <= 0 || binary.LittleEndian.Uint32(frame[end:]) != checksum(number, frame[:end]) {
		return nil, errChecksum
	}
	return frame[:end], nil
}

type decompressor struct{ decoder *zstd.Decoder }

func (d *decompressor) payload(buffer []byte, number int64, frame []byte) ([]byte, error) {
	packed, err := checkFrame(number, frame)
	if err == nil && d.decoder == nil {
		d.decoder, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(largestPayload))
	}
	if err != nil {
		return buffer, err
	}
	payload, err := d.decoder.DecodeAll(packed, buffer[:0])
	if err != nil {
		return buffer, errMalformed
	}
	return payload, nil
}

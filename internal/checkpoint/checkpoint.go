// Package checkpoint stores the finished shards of a job in a file. The format is
// described in docs/long-runs.md.
package checkpoint

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/montecarlo/montecarlo/internal/fault"
)

const (
	format  = "montecarlo checkpoint"
	version = 1

	// MaxShards bounds the shards of a job, and maxSize the bytes of its file.
	MaxShards = 1 << 16
	maxSize   = 128 << 20
)

// An Identity is what must be the same for stored shards to be of use.
type Identity struct {
	Name   string `json:"name"`
	Seed   uint64 `json:"seed"`
	N      int64  `json:"n"`
	Method string `json:"method"`
}

// A File is an open checkpoint, whose shards have type S.
type File[S any] struct {
	path   string
	mode   fs.FileMode
	job    json.RawMessage
	shards [][]byte // each as compact JSON
}

// Open returns the checkpoint at path with its shards, which check has passed. If
// there is no file it writes an empty one, so that a bad path shows before any
// work is done.
func Open[S any](path string, job Identity, check func([]S) error) (*File[S], []S, error) {
	job.Name = strings.ToValidUTF8(job.Name, "\uFFFD") // as JSON will store it
	f := &File[S]{path: path, mode: 0o644}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		f.path = target // so that the link survives a write
	}
	data, err := f.read()
	if errors.Is(err, fs.ErrNotExist) {
		if f.job, err = json.Marshal(job); err == nil {
			err = f.write()
		}
		return f, nil, f.named(err)
	}
	if err != nil {
		return nil, nil, f.named(err)
	}
	shards, err := f.decode(data, job)
	if err == nil {
		if err = check(shards); err != nil {
			err = damaged(err)
		}
	}
	return f, shards, f.named(err)
}

func (f *File[S]) named(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("checkpoint %s: %w", f.path, err)
}

func damaged(cause error) error {
	return fault.Invalid("it is truncated or corrupt (%w); restore it from a copy, or delete it to start again", cause)
}

func (f *File[S]) read() ([]byte, error) {
	info, err := os.Stat(f.path)
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fault.Invalid("it is not a regular file")
	case info.Size() > maxSize:
		return nil, fault.Invalid("it is too large to be a checkpoint: it has %d bytes, and the limit is %d", info.Size(), maxSize)
	}
	f.mode = info.Mode().Perm()
	file, err := os.Open(f.path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, maxSize))
}

// decode reads a file's contents into f, and returns its shards.
func (f *File[S]) decode(data []byte, want Identity) ([]S, error) {
	data = asUTF8(data)
	// A later version may have changed everything else.
	var head struct {
		Format  string
		Version int
	}
	switch err := json.Unmarshal(data, &head); {
	case err != nil:
		return nil, damaged(err)
	case head.Format != format || head.Version < 1:
		return nil, fault.Invalid("it is not a checkpoint; choose another path")
	case head.Version > version:
		return nil, fault.Invalid("it has format version %d, and this release reads up to %d; upgrade the library", head.Version, version)
	}

	var body struct {
		Job    json.RawMessage
		Shards json.RawMessage
		SHA256 string
	}
	if err := json.Unmarshal(data, &body); err != nil {
		return nil, damaged(err)
	}
	f.job = compact(body.Job)
	if body.SHA256 != checksum(f.job, compact(body.Shards)) {
		return nil, damaged(errors.New("its checksum does not match, as after an edit"))
	}
	var job Identity
	var stored []json.RawMessage
	if err := errors.Join(json.Unmarshal(f.job, &job), json.Unmarshal(body.Shards, &stored)); err != nil {
		return nil, damaged(err)
	}
	if job != want {
		return nil, fault.Invalid("it belongs to a different job, %+v and not %+v; choose another path", job, want)
	}
	if len(stored) > MaxShards {
		return nil, fault.Invalid("it is too large to be a checkpoint: it has %d shards, and the limit is %d", len(stored), MaxShards)
	}
	shards := make([]S, len(stored))
	for i, raw := range stored {
		if err := json.Unmarshal(raw, &shards[i]); err != nil {
			return nil, damaged(fmt.Errorf("shard %d: %w", i, err))
		}
		f.shards = append(f.shards, compact(raw))
	}
	return shards, nil
}

// compact returns JSON without its spaces and line ends, or nil if it is invalid.
func compact(raw []byte) []byte {
	var b bytes.Buffer
	if json.Compact(&b, raw) != nil {
		return nil
	}
	return b.Bytes()
}

func checksum(job, shards []byte) string {
	h := sha256.New()
	h.Write(job)
	h.Write(shards)
	return fmt.Sprintf("%x", h.Sum(nil))
}

// Append adds a shard, and writes the file. On a nil File it does nothing.
func (f *File[S]) Append(shard S) error {
	if f == nil {
		return nil
	}
	raw, err := json.Marshal(shard)
	if err == nil {
		f.shards = append(f.shards, raw)
		err = f.write()
	}
	return f.named(err)
}

func (f *File[S]) write() error {
	sum := checksum(f.job, fmt.Appendf(nil, "[%s]", bytes.Join(f.shards, []byte(","))))
	data := fmt.Appendf(nil, "{\n\"format\": %q,\n\"version\": %d,\n\"job\": %s,\n\"shards\": [\n%s\n],\n\"sha256\": %q\n}\n",
		format, version, f.job, bytes.Join(f.shards, []byte(",\n")), sum)
	if len(data) > maxSize {
		return fault.Invalid("it would have more than %d bytes; use fewer shards, or a shorter name", maxSize)
	}
	return replace(f.path, data, f.mode)
}

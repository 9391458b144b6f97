package checkpoint

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/montecarlo/montecarlo/internal/fault"
)

var job = Identity{Name: "job", Seed: 1, N: 100, Method: "Plain"}

// text is the file of job with the shards 7 and 8. Its checksum is from sha256sum.
const text = `{
"format": "montecarlo checkpoint",
"version": 1,
"job": {"name":"job","seed":1,"n":100,"method":"Plain"},
"shards": [
7,
8
],
"sha256": "65b464520e9500cdda3b5ba71d392d3d11a73933e39bae5d9d92c00190fb2645"
}
`

func accept([]int) error { return nil }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// saved returns the path of a new file with the given contents.
func saved(t *testing.T, contents string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "job.json")
	must(t, os.WriteFile(path, []byte(contents), 0o600))
	return path
}

func TestResumedJobWritesTheDocumentedFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "job.json")
	for _, shard := range []int{7, 8} {
		f, _, err := Open(path, job, accept)
		must(t, err)
		must(t, f.Append(shard))
	}
	if data, _ := os.ReadFile(path); string(data) != text {
		t.Errorf("the file is\n%s", data)
	}
	if files, _ := os.ReadDir(dir); len(files) != 1 {
		t.Errorf("the directory has %v", files)
	}
	must(t, (*File[int])(nil).Append(9))
}

func TestFileSurvivesAnEditorsEncoding(t *testing.T) {
	wide := func(order binary.ByteOrder) string {
		data, err := binary.Append(nil, order, utf16.Encode([]rune("\uFEFF"+text)))
		must(t, err)
		return string(data)
	}
	for name, contents := range map[string]string{
		"indented, with CRLF": strings.ReplaceAll(text, "\n", "\r\n  "),
		"a byte order mark":   "\uFEFF" + text,
		"UTF-16LE":            wide(binary.LittleEndian),
		"UTF-16BE":            wide(binary.BigEndian),
	} {
		if _, shards, err := Open(saved(t, contents), job, accept); err != nil || !slices.Equal(shards, []int{7, 8}) {
			t.Errorf("%s: the shards are %v, and the error %v", name, shards, err)
		}
	}
}

func TestWrongFileIsRefusedAndLeftAlone(t *testing.T) {
	edited := func(from, to string) string { return strings.Replace(text, from, to, 1) }
	other := job
	other.Seed++
	for _, c := range []struct {
		contents string
		job      Identity
		check    func([]int) error
		want     string
	}{
		{text[:50], job, accept, "truncated or corrupt"},
		{edited("7,", "6,"), job, accept, "checksum does not match"},
		{edited(`"seed":1`, `"seed":2`), other, accept, "checksum does not match"},
		{edited("montecarlo", "other"), job, accept, "not a checkpoint"},
		{edited(`"version": 1`, `"version": 2`), job, accept, "upgrade the library"},
		{text, other, accept, "different job"},
		{text, job, func([]int) error { return errors.New("odd shard") }, "corrupt (odd shard)"},
	} {
		path := saved(t, c.contents)
		_, _, err := Open(path, c.job, c.check)
		if !errors.Is(err, fault.ErrInvalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("the error is %v, want one with %q", err, c.want)
		}
		if data, _ := os.ReadFile(path); string(data) != c.contents {
			t.Errorf("%s: the file has changed", c.want)
		}
	}
}

func TestBadPathShowsAtOnce(t *testing.T) {
	dir := t.TempDir()
	for path, want := range map[string]error{dir: fault.ErrInvalid, filepath.Join(dir, "absent", "job.json"): fs.ErrNotExist} {
		if _, _, err := Open(path, job, accept); !errors.Is(err, want) {
			t.Errorf("the error is %v, want %v", err, want)
		}
	}
}

func TestAppendKeepsALinkAndTheMode(t *testing.T) {
	if runtime.GOOS == "windows" || runtime.GOARCH == "wasm" {
		t.Skip("links and modes differ here")
	}
	path := saved(t, text)
	must(t, os.Chmod(path, 0o640))
	must(t, os.Symlink(path, path+".link"))
	f, _, err := Open(path+".link", job, accept)
	must(t, err)
	must(t, f.Append(9))
	info, err := os.Stat(path)
	must(t, err)
	if info.Mode().Perm() != 0o640 || info.Size() <= int64(len(text)) {
		t.Errorf("the link's target has the mode %v and %d bytes", info.Mode(), info.Size())
	}
}

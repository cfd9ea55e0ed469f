package message_test

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/pathd-pcep/pceplib/message"
)

// unhex reads hex digits, ignoring white space.
func unhex(tb testing.TB, s string) []byte {
	tb.Helper()
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		tb.Fatal(err)
	}
	return b
}

func encode(tb testing.TB, m *message.Message) []byte {
	tb.Helper()
	b, err := m.Append(nil)
	if err != nil {
		tb.Fatal(err)
	}
	return b
}

func decode(tb testing.TB, b []byte) *message.Message {
	tb.Helper()
	m, err := message.Decode(b)
	if err != nil {
		tb.Fatal(err)
	}
	return m
}

// recording returns the messages between a real PCE and a real PCC.
func recording(tb testing.TB) [][]byte {
	tb.Helper()
	text, err := os.ReadFile("testdata/pola-with-pathd.hex")
	if err != nil {
		tb.Fatal(err)
	}
	var messages [][]byte
	for line := range strings.Lines(string(text)) {
		if !strings.HasPrefix(line, "#") {
			messages = append(messages, unhex(tb, line))
		}
	}
	return messages
}

func TestRecordingRoundTrips(t *testing.T) {
	for i, want := range recording(t) {
		m := decode(t, want)
		if err := m.Validate(); err != nil {
			t.Errorf("message %d: %v", i+1, err)
		}
		if got := encode(t, m); !bytes.Equal(got, want) {
			t.Errorf("message %d:\n got %x\nwant %x", i+1, got, want)
		}
	}
}

// TestCorpusRoundTrips reads another implementation's test messages, whose
// licence keeps them out of this repository.
func TestCorpusRoundTrips(t *testing.T) {
	dir := os.Getenv("PCEP_CORPUS")
	if dir == "" {
		t.Skip("PCEP_CORPUS does not name a folder of *.bin messages")
	}
	files, err := filepath.Glob(filepath.Join(dir, "*.bin"))
	if err != nil || len(files) == 0 {
		t.Fatalf("no *.bin in %s (%v)", dir, err)
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			want, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			var got []byte
			stream := bufio.NewScanner(bytes.NewReader(want))
			stream.Split(message.Split)
			for stream.Scan() {
				got = append(got, encode(t, decode(t, stream.Bytes()))...)
			}
			if err := stream.Err(); err != nil {
				t.Fatal(err)
			}
			if !bytes.Equal(got, want) {
				t.Errorf("\n got %x\nwant %x", got, want)
			}
		})
	}
}

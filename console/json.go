package console

import (
	"bytes"
	"encoding/json"
	"regexp"
)

// keyGap is the space after a key, which FRR's JSON library does not print.
var keyGap = regexp.MustCompile(`(?m)^(\s*"\w+":) `)

// printJSON prints a value with the layout of FRR's show commands.
func printJSON[T any](s *call, value T) error {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(value); err != nil {
		return err
	}
	_, err := s.Write(keyGap.ReplaceAll(text.Bytes(), []byte("$1")))
	return err
}

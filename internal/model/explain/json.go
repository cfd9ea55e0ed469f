package explain

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"iter"
)

const jsonIndent = "  "

// document is the JSON form of a Report.
type document struct {
	Policies []Policy `json:"policies"`
	PCEs     []PCE    `json:"pces"`
	Settings []string `json:"settings-warnings,omitempty"`
}

// WriteJSON writes the whole report.
func (r Report) WriteJSON(w io.Writer) error {
	return writeWithPolicies(w, document{Policies: []Policy{}, PCEs: r.PCEs, Settings: r.Settings}, r.eachPolicy)
}

// WritePoliciesJSON writes the policies alone.
func (r Report) WritePoliciesJSON(w io.Writer) error {
	return writeWithPolicies(w, map[string][]Policy{"policies": {}}, r.eachPolicy)
}

// WritePeersJSON writes the PCEs alone.
func (r Report) WritePeersJSON(w io.Writer) error {
	return writeWithPolicies(w, map[string][]PCE{"pces": r.PCEs}, func(func(*Policy) bool) {})
}

// writeWithPolicies writes frame with policies in its first empty list. They are
// encoded one by one, as the text of them all can be a hundred megabytes.
func writeWithPolicies[T any](w io.Writer, frame T, policies iter.Seq[*Policy]) error {
	text, err := json.MarshalIndent(frame, "", jsonIndent)
	if err != nil {
		return err
	}
	b := page{bufio.NewWriter(w)}
	const margin = jsonIndent + jsonIndent
	var one bytes.Buffer
	encoder := json.NewEncoder(&one)
	encoder.SetIndent(margin, jsonIndent)
	before, after, _ := bytes.Cut(text, []byte("[]"))
	separator := string(before) + "["
	for p := range policies {
		one.Reset()
		if err := encoder.Encode(p); err != nil {
			return err
		}
		b.printf("%s\n%s%s", separator, margin, bytes.TrimSpace(one.Bytes()))
		separator = ","
	}
	if separator == "," {
		b.printf("\n%s]%s\n", jsonIndent, after)
	} else {
		b.printf("%s\n", text)
	}
	return b.Flush()
}

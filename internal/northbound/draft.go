package northbound

import (
	"bytes"
	"compress/gzip"
	"encoding/json"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"example.com/pathd-pcep/internal/northbound/yang"
)

// A lazyDraft is a candidate's draft: decoded, encoded as a restart hands it over, or both. Going from one form to the
// other can take seconds, for which PCEP must not be down. So the encoding is kept from the check before a restart until
// the draft changes, and is decoded only at its first use after. The zero value is an empty draft.
type lazyDraft struct {
	decoded *yang.Draft
	encoded []byte
	// nodes is the size while decoded is nil.
	nodes int
}

func (d *lazyDraft) size() int {
	if d.decoded == nil {
		return d.nodes
	}
	return d.decoded.Size()
}

// read returns the draft, which the caller must not change.
func (d *lazyDraft) read() (*yang.Draft, error) {
	switch {
	case d.decoded != nil:
	case d.encoded == nil:
		d.decoded = new(yang.Draft)
	default:
		draft, err := decodeDraft(d.encoded)
		if err != nil {
			// The check before the restart has decoded it, so this is not expected. Kept, it would fail the next check.
			*d = lazyDraft{}
			return nil, status.Errorf(codes.DataLoss, "the candidate's changes were lost in a restart: %v", err)
		}
		d.decoded = &draft
	}
	return d.decoded, nil
}

// edit returns the draft for the caller to change.
func (d *lazyDraft) edit() (*yang.Draft, error) {
	draft, err := d.read()
	d.encoded = nil
	return draft, err
}

// save returns the Changes of a SavedCandidate.
func (d *lazyDraft) save() []byte {
	if d.encoded == nil {
		draft, _ := d.read() // There is nothing to decode.
		d.encoded = encodeDraft(draft)
	}
	return d.encoded
}

func encodeDraft(draft *yang.Draft) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	// Neither can fail: a Buffer takes everything, and the changes are nothing but strings and JSON.
	_ = json.NewEncoder(w).Encode(draft.Save())
	_ = w.Close()
	return packed.Bytes()
}

func decodeDraft(encoded []byte) (yang.Draft, error) {
	text, err := gzip.NewReader(bytes.NewReader(encoded))
	if err != nil {
		return yang.Draft{}, err
	}
	var changes []yang.SavedChange
	if err := json.NewDecoder(text).Decode(&changes); err != nil {
		return yang.Draft{}, err
	}
	return yang.RestoreDraft(changes)
}

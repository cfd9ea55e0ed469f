package yang

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
)

// A SavedChange is what a draft holds for one segment list or policy, on its way to the program that takes over the
// process. Its JSON is a format between releases.
type SavedChange struct {
	// List is "segment-list" or "policy".
	List string `json:"list"`
	// Key is the entry with only its keys, Base the entry as the draft found it, and Now the entry as it is to be. They
	// are in the encoding of RFC 7951. One that does not exist is left out.
	Key  json.RawMessage `json:"key"`
	Base json.RawMessage `json:"base,omitempty"`
	Now  json.RawMessage `json:"now,omitempty"`
}

// Save returns what RestoreDraft needs.
func (d *Draft) Save() []SavedChange {
	var text bytes.Buffer
	p := printer{Writer: bufio.NewWriter(&text), defaults: true}
	encode := func(n *node) json.RawMessage {
		if n == nil {
			return nil
		}
		text.Reset()
		p.jsonValue(0, n)
		var compact bytes.Buffer
		// Neither can fail: a Buffer takes everything, and the text is JSON.
		_ = p.Flush()
		_ = json.Compact(&compact, text.Bytes())
		return compact.Bytes()
	}
	saved := make([]SavedChange, len(d.order))
	for i, id := range d.order {
		c, key := d.changes[id], id.node()
		saved[i] = SavedChange{List: key.schema.name, Key: encode(key), Base: encode(c.base.node()), Now: encode(c.now.node())}
	}
	return saved
}

// RestoreDraft returns the draft that was saved.
func RestoreDraft(saved []SavedChange) (Draft, error) {
	var d Draft
	for _, s := range saved {
		list := module().srte.child(s.List)
		if list == nil || s.Key == nil {
			return Draft{}, errors.New("a change names no segment list or policy")
		}
		var nodes [3]*node
		for i, text := range []json.RawMessage{s.Key, s.Base, s.Now} {
			var err error
			if text != nil {
				nodes[i], err = newParser(text).object(list)
			}
			if err != nil {
				return Draft{}, err
			}
		}
		base, err := entryOf(nodes[1])
		if err != nil {
			return Draft{}, err
		}
		d.put(idOf(nodes[0]), change{base: base, now: pack(nodes[2])})
	}
	return d, nil
}

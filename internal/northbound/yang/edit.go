package yang

import (
	"cmp"
	"context"
	"fmt"
	"slices"
)

// An Update creates the node at Path, with Value if that is a leaf.
type Update struct{ Path, Value string }

// Edit makes the updates, then removes the nodes that deletions name. Deleting
// a container above the entries, or one of the two lists without any key,
// removes all that it holds.
func (d *Draft) Edit(ctx context.Context, running Running, updates []Update, deletions []string) error {
	parts, err := parseUpdates(ctx, updates)
	if err != nil {
		return err
	}
	ids, all := slices.Clip(parts.ids), false
	removals := make([]removal, len(deletions))
	for i, text := range deletions {
		r, err := parseRemoval(text)
		if err != nil {
			return err
		}
		if removals[i] = r; r.many {
			all = true
		} else {
			ids = append(ids, r.id)
		}
	}

	staged, err := d.stage(ctx, running, ids, all)
	if err != nil {
		return err
	}
	if err := staged.merge(ctx, parts); err != nil {
		return err
	}
	// Each sweep visits every entry, so none is made twice.
	swept := map[*schema]bool{}
	for i, r := range removals {
		if !r.many {
			if err := staged.remove(r); err != nil {
				return fmt.Errorf("deleting %s: %w", quote(deletions[i]), err)
			}
		} else if !swept[r.list()] {
			swept[r.list()] = true
			staged.sweep(r.list())
		}
	}
	return d.adopt(staged)
}

func parseUpdates(ctx context.Context, updates []Update) (found branches, err error) {
	for _, u := range updates {
		p, err := ParsePath(u.Path)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return found, err
		}
		if len(p.below()) == 0 && u.Value == "" {
			continue // The outer containers always exist.
		}
		if len(p.below()) == 0 {
			return found, fmt.Errorf("setting %s: a container takes no value", quote(u.Path))
		}
		n, err := branch(p.below(), u.Value)
		if err != nil {
			return found, fmt.Errorf("setting %s: %w", quote(u.Path), err)
		}
		found.add(n)
	}
	return found, nil
}

// removal is a path to delete: within the entry id, or many whole entries.
type removal struct {
	steps []step
	id    entryID
	many  bool
}

// list is the list that a removal of many empties, or nil for both.
func (r removal) list() *schema {
	if len(r.steps) == 0 {
		return nil
	}
	return r.steps[0].schema
}

func parseRemoval(text string) (removal, error) {
	p, err := ParsePath(text)
	if err != nil {
		return removal{}, err
	}
	// A client that forgot the path must not wipe the router.
	if len(p.steps) == 0 {
		return removal{}, fmt.Errorf("a deletion needs a path: /%s:pathd deletes everything", Module)
	}
	r := removal{steps: p.below()}
	if len(r.steps) == 0 || len(r.steps) == 1 && !slices.ContainsFunc(r.steps[0].keys, func(k string) bool { return k != "" }) {
		r.many = true
		return r, nil
	}
	n, err := r.steps[0].build()
	if err != nil {
		return r, fmt.Errorf("deleting %s: %w", quote(text), err)
	}
	r.id = idOf(n)
	return r, nil
}

func (d *Draft) remove(r removal) (err error) {
	n := d.changes[r.id].now.node()
	switch {
	case n == nil:
		return errNoData
	case len(r.steps) == 1:
		n = nil
	default:
		if n, err = without(n, r.steps[1:]); err != nil {
			return err
		}
	}
	d.set(r.id, pack(n))
	return nil
}

func (d *Draft) sweep(list *schema) {
	for id, c := range d.changes {
		if c.now.exists() && (list == nil || c.now.list() == list) {
			d.set(id, packed{})
		}
	}
}

package report

import (
	"iter"

	"github.com/keyhaul/keyhaul/migrate"
)

// A placedItem is an item with the nodes that show it in the diff. Neighbours
// share their owner and app nodes, which a renderer shows only where they start.
type placedItem struct {
	migrate.Item
	ownerNode, appNode, keyNode node
}

func (p placedItem) startsOwner(previous placedItem) bool {
	return !p.ownerNode.equal(previous.ownerNode)
}

func (p placedItem) startsApp(previous placedItem) bool {
	return p.startsOwner(previous) || !p.appNode.equal(previous.appNode)
}

// maxBatch bounds how many of an owner's items are kept in memory to work out
// its node. The first alone will not do: an invalid key has no changes.
const maxBatch = 1000

// place puts items, which come grouped by owner and app, under the nodes of those.
func (d document) place(items iter.Seq2[migrate.Item, error]) iter.Seq2[placedItem, error] {
	return func(yield func(placedItem, error) bool) {
		p := placer{document: d, yield: yield}
		for item, err := range items {
			if err != nil {
				yield(placedItem{}, err)
				return
			}
			if !p.hasRoomFor(item) {
				wantsMore := p.flush()
				if !wantsMore {
					return
				}
			}
			p.batch = append(p.batch, item)
		}
		p.flush()
	}
}

// A placer collects a batch of one owner's items, and then yields them with their nodes.
type placer struct {
	document
	yield func(placedItem, error) bool
	batch []migrate.Item
	// previous is the item that was yielded last.
	previous placedItem
}

func (p *placer) hasRoomFor(item migrate.Item) bool {
	if len(p.batch) == 0 {
		return true
	}
	return len(p.batch) < maxBatch && sameOwner(item, p.batch[0])
}

// flush yields the batch and empties it. It reports whether the consumer wants more.
func (p *placer) flush() bool {
	if len(p.batch) == 0 {
		return true
	}
	owner := p.sharedNode(migrate.OnOwner, p.batch)
	if sameOwner(p.batch[0], p.previous.Item) {
		owner = continued(p.previous.ownerNode, owner)
	}

	for rest := p.batch; len(rest) > 0; {
		ofApp := itemsOfFirstApp(rest)
		rest = rest[len(ofApp):]

		app := p.sharedNode(migrate.OnApp, ofApp)
		if sameApp(ofApp[0], p.previous.Item) {
			app = continued(p.previous.appNode, app)
		}
		for _, item := range ofApp {
			p.previous = placedItem{Item: item, ownerNode: owner, appNode: app, keyNode: p.keyNode(item)}
			if !p.yield(p.previous, nil) {
				return false
			}
		}
	}
	p.batch = p.batch[:0]
	return true
}

// continued picks the node for an owner or app that spans two batches. It keeps
// the earlier one, so that it is not shown twice, unless the later has a change to show.
func continued(earlier, later node) node {
	if later.mark == unmarked && earlier.text != "" {
		return earlier
	}
	return later
}

func itemsOfFirstApp(items []migrate.Item) []migrate.Item {
	for i := range items {
		if items[i].App != items[0].App {
			return items[:i]
		}
	}
	return items
}

func sameOwner(a, b migrate.Item) bool { return a.Owner == b.Owner && a.OwnerKind == b.OwnerKind }

func sameApp(a, b migrate.Item) bool { return sameOwner(a, b) && a.App == b.App }

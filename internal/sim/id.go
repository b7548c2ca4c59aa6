package sim

import (
	"fmt"
	"strconv"
)

// id is a developer's or an app's id. It prints as a UUID, and the two sort alike.
type id uint64

const uuidLength = 36

// scramble gives distinct numbers distinct ids, in an order unlike that of creation.
// Both of its steps can be undone, so no two numbers collide.
func scramble(n uint64) id {
	n *= 0x9e3779b97f4a7c15
	return id(n ^ (n >> 31))
}

// String puts the id in the UUID's first three groups, and fills the other two from it.
func (i id) String() string {
	head := uint64(i)
	tail := uint64(scramble(head))
	return fmt.Sprintf("%08x-%04x-%04x-%04x-%012x", head>>32, uint16(head>>16), uint16(head), tail>>48, tail&(1<<48-1))
}

// parseID accepts only what String prints.
func parseID(text string) (id, bool) {
	if len(text) != uuidLength || text[8] != '-' {
		return 0, false
	}
	head, err := strconv.ParseUint(text[:8]+text[9:13]+text[14:18], 16, 64)
	return id(head), err == nil && id(head).String() == text
}

package sim

import "time"

// A lateEffect is an action that has been acknowledged and has yet to take effect.
type lateEffect struct {
	call  *call
	due   time.Time
	apply func()
}

// takeEffect applies an accepted action: at once, late or never, as the quirks say.
func (c *call) takeEffect(apply func()) {
	switch {
	case c.actionDropped:
	case c.quirks.ActionsLate > 0:
		effect := lateEffect{call: c, due: c.now.Add(c.quirks.ActionsLate), apply: apply}
		c.org.lateEffects = append(c.org.lateEffects, effect)
	default:
		apply()
	}
}

// dropsAction draws whether the call's action, if it has one, never takes effect.
func (s *Server) dropsAction(c *call) bool {
	percent := s.quirks.ActionsDropped
	if percent == 0 || !c.isWrite() {
		return false
	}
	return s.injector.random.IntN(100) < percent
}

// lockAndCatchUp takes the lock, and applies the late actions that are due, in the order in which they came.
func (s *Server) lockAndCatchUp() {
	s.mu.Lock()
	for len(s.org.lateEffects) > 0 {
		effect := s.org.lateEffects[0]
		if s.now().Before(effect.due) {
			return
		}
		s.org.lateEffects = s.org.lateEffects[1:]
		if !effect.call.targetExists() {
			continue
		}
		effect.call.now = effect.due
		effect.apply()
		s.publishWrite(effect.call)
	}
}

// targetExists reports whether the owner, app and key that the call named are still there.
func (c *call) targetExists() bool {
	switch {
	case c.key != nil:
		return c.org.keys[c.key.value] == c.key
	case c.app != nil:
		return c.appExists()
	}
	return c.org.owner(c.owner.kind, c.owner.name) == c.owner
}

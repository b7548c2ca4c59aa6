package sim

// An action is a call that sets a status, such as POST .../keys/KEY?action=revoke.
type action string

const (
	approve    action = "approve"
	revoke     action = "revoke"
	activate   action = "active"
	deactivate action = "inactive"
)

func (c *call) isWellFormedAction() bool {
	return c.mediaType() == "application/octet-stream" && len(c.body) == 0
}

// isAction tells an action from an update, on the routes that serve both.
func (c *call) isAction() bool {
	if !c.query.Has("action") {
		return false
	}
	return c.isWellFormedAction() || !c.quirks.MistypedActionUpdates
}

// readAction returns the action in the query, which must be on or off.
func (c *call) readAction(on, off action) (action, *apiError) {
	if !c.isWellFormedAction() {
		return "", invalid("An action needs an empty body and Content-Type application/octet-stream")
	}
	sent := action(c.query.Get("action"))
	return sent, checkAction(sent, on, off)
}

func checkAction(sent, on, off action) *apiError {
	if sent != on && sent != off {
		return invalid("Invalid action %q: valid values are %s and %s", sent, on, off)
	}
	return nil
}

// groupActionDone answers an applied action on an AppGroup or one of its apps.
func (c *call) groupActionDone(body any) (reply, *apiError) {
	if c.quirks.GroupActionRepliesError {
		// As a reply and not an error, so that the write counts as applied.
		return c.errorReply(invalid("Request contains an invalid argument.")), nil
	}
	return success(body)
}

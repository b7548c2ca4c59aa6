package sim

import (
	"slices"
	"strings"
)

// appNamesInDeveloper is the most that a developer's own reply lists.
const appNamesInDeveloper = 100

func getOrg(c *call) (reply, *apiError) {
	return success(orgJSON{Name: c.orgName, ProjectID: c.orgName, RuntimeType: "CLOUD", State: "ACTIVE"})
}

func (c *call) readDeveloper() (body developerJSON, attributes []attribute, err *apiError) {
	if err := c.decode(&body); err != nil {
		return body, nil, err
	}

	required := []string{body.Email, body.FirstName, body.LastName, body.UserName}
	switch {
	case slices.Contains(required, ""):
		return body, nil, invalid("email, firstName, lastName and userName are required")
	case !emailPattern.MatchString(body.Email):
		return body, nil, invalid("invalid email address %s", body.Email)
	case body.Email != strings.ToLower(body.Email):
		return body, nil, invalid("email address has to be lowercase")
	}

	other := c.org.owner(Developer, body.Email)
	if other != nil && other != c.owner {
		return body, nil, c.alreadyExists("Developer with email", body.Email).
			withApigeeCode("developer.service.DeveloperAlreadyExists")
	}
	attributes, err = c.readAttributes(body.Attributes)
	return body, attributes, err
}

func (d developerJSON) person() Person {
	return Person{FirstName: d.FirstName, LastName: d.LastName, UserName: d.UserName}
}

func createDeveloper(c *call) (reply, *apiError) {
	body, attributes, err := c.readDeveloper()
	if err != nil {
		return reply{}, err
	}
	c.owner = c.org.addOwner(Developer, body.Email, c.now.UnixMilli())
	c.owner.person = body.person()
	c.owner.attributes = attributes
	return c.created(c.encodeDeveloper(c.owner))
}

func putDeveloper(c *call) (reply, *apiError) {
	body, attributes, err := c.readDeveloper()
	if err != nil {
		return reply{}, err
	}
	c.org.renameOwner(c.owner, body.Email)
	c.owner.person = body.person()
	c.owner.attributes = attributes
	c.owner.modified = c.now.UnixMilli()
	return success(c.encodeDeveloper(c.owner))
}

func (c *call) setOwnerStatus() *apiError {
	sent, err := c.readAction(activate, deactivate)
	if err != nil {
		return err
	}
	c.takeEffect(func() {
		c.owner.inactive = sent == deactivate
		c.owner.modified = c.now.UnixMilli()
	})
	return nil
}

func setDeveloperStatus(c *call) (reply, *apiError) {
	if err := c.setOwnerStatus(); err != nil {
		return reply{}, err
	}
	return noContent()
}

func (c *call) readGroup() (body groupJSON, attributes []attribute, err *apiError) {
	if err := c.decode(&body); err != nil {
		return body, nil, err
	}
	attributes, err = c.readAttributes(body.Attributes)
	return body, attributes, err
}

func (g groupJSON) details() Group {
	return Group{DisplayName: g.DisplayName, Email: g.Email, ChannelID: g.ChannelID, ChannelURI: g.ChannelURI}
}

func createGroup(c *call) (reply, *apiError) {
	body, attributes, err := c.readGroup()
	switch {
	case err != nil:
		return reply{}, err
	case !groupNamePattern.MatchString(body.Name):
		return reply{}, invalid("Invalid AppGroup name %q", body.Name)
	case c.org.owner(AppGroup, body.Name) != nil:
		return reply{}, c.alreadyExists("AppGroup", body.Name)
	}

	c.owner = c.org.addOwner(AppGroup, body.Name, c.now.UnixMilli())
	c.owner.setGroupDetails(body.details())
	c.owner.attributes = attributes
	return c.created(c.encodeGroup(c.owner))
}

func putGroup(c *call) (reply, *apiError) {
	if c.query.Has("action") {
		if err := c.setOwnerStatus(); err != nil {
			return reply{}, err
		}
		return c.groupActionDone(c.encodeGroup(c.owner))
	}

	body, attributes, err := c.readGroup()
	if err != nil {
		return reply{}, err
	}
	if body.Name != "" && body.Name != c.owner.name {
		return reply{}, invalid("An AppGroup's name cannot be changed")
	}
	c.owner.setGroupDetails(body.details())
	c.owner.attributes = attributes
	c.owner.modified = c.now.UnixMilli()
	return success(c.encodeGroup(c.owner))
}

func getOwner(c *call) (reply, *apiError) { return success(c.encodeOwner(c.owner)) }

func deleteOwner(c *call) (reply, *apiError) {
	deleted := c.encodeOwner(c.owner)
	// Backward, as each removal shifts the apps after it.
	for _, a := range slices.Backward(c.owner.apps) {
		c.removeApp(a)
	}
	c.org.removeOwner(c.owner)
	c.owner = nil
	return success(deleted)
}

func (c *call) encodeOwner(o *owner) any {
	if o.kind == AppGroup {
		return c.encodeGroup(o)
	}
	return c.encodeDeveloper(o)
}

func (c *call) encodeDeveloper(o *owner) developerJSON {
	listedApps := o.apps[:min(len(o.apps), appNamesInDeveloper)]
	return developerJSON{
		Email:            o.name,
		FirstName:        o.person.FirstName,
		LastName:         o.person.LastName,
		UserName:         o.person.UserName,
		DeveloperID:      o.id.String(),
		OrganizationName: c.orgName,
		Status:           o.status(),
		Attributes:       c.encodeAttributes(o.attributes),
		Apps:             mapSlice(listedApps, func(a *app) string { return a.name }),
		timesJSON:        encodeTimes(o.created, o.modified),
	}
}

func (c *call) encodeGroup(o *owner) groupJSON {
	details := o.groupDetails()
	return groupJSON{
		Name:         o.name,
		AppGroupID:   c.orgName + "@@@" + o.name,
		DisplayName:  details.DisplayName,
		Email:        details.Email,
		ChannelID:    details.ChannelID,
		ChannelURI:   details.ChannelURI,
		Organization: c.orgName,
		Status:       o.status(),
		Attributes:   c.encodeAttributes(o.attributes),
		timesJSON:    encodeTimes(o.created, o.modified),
	}
}

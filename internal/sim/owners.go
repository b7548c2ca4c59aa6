package sim

import (
	"slices"
	"strings"
)

const appNamesInDeveloper = 100

func getOrg(c *call) (reply, *apiError) {
	return success(struct {
		Name        string `json:"name"`
		ProjectID   string `json:"projectId"`
		RuntimeType string `json:"runtimeType"`
		State       string `json:"state"`
	}{c.orgName, c.orgName, "CLOUD", "ACTIVE"})
}

func (c *call) readDeveloper() (body developerJSON, attributes []attribute, err *apiError) {
	if err := c.decode(&body); err != nil {
		return body, nil, err
	}
	switch {
	case body.Email == "" || body.FirstName == "" || body.LastName == "" || body.UserName == "":
		return body, nil, invalid("email, firstName, lastName and userName are required")
	case !emailAddress.MatchString(body.Email):
		return body, nil, invalid("invalid email address %s", body.Email)
	case body.Email != strings.ToLower(body.Email):
		return body, nil, invalid("email address has to be lowercase")
	}
	if other := c.org.owner(Developer, body.Email); other != nil && other != c.owner {
		return body, nil, c.exists("Developer with email", body.Email).coded("developer.service.DeveloperAlreadyExists")
	}
	attributes, err = c.readAttributes(body.Attributes)
	return body, attributes, err
}

func createDeveloper(c *call) (reply, *apiError) {
	body, attributes, err := c.readDeveloper()
	if err != nil {
		return reply{}, err
	}
	c.owner = c.org.addOwner(Developer, body.Email, c.now.UnixMilli())
	c.owner.person, c.owner.attributes = Person{body.FirstName, body.LastName, body.UserName}, attributes
	return c.created(c.showDeveloper(c.owner))
}

func putDeveloper(c *call) (reply, *apiError) {
	body, attributes, err := c.readDeveloper()
	if err != nil {
		return reply{}, err
	}
	o := c.owner
	c.org.owners[Developer].Delete(o.name)
	c.org.owners[Developer].Set(body.Email, o)
	o.name, o.person = body.Email, Person{body.FirstName, body.LastName, body.UserName}
	o.attributes, o.modified = attributes, c.now.UnixMilli()
	return success(c.showDeveloper(o))
}

func (c *call) setOwnerStatus() *apiError {
	inactive, err := c.action("active", "inactive")
	if err == nil {
		c.owner.inactive, c.owner.modified = inactive, c.now.UnixMilli()
	}
	return err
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

func (g groupJSON) details() Group { return Group{g.DisplayName, g.Email, g.ChannelID, g.ChannelURI} }

func createGroup(c *call) (reply, *apiError) {
	body, attributes, err := c.readGroup()
	switch {
	case err != nil:
		return reply{}, err
	case !groupName.MatchString(body.Name):
		return reply{}, invalid("Invalid AppGroup name %q", body.Name)
	case c.org.owner(AppGroup, body.Name) != nil:
		return reply{}, c.exists("AppGroup", body.Name)
	}
	c.owner = c.org.addOwner(AppGroup, body.Name, c.now.UnixMilli())
	c.owner.setGroup(body.details())
	c.owner.attributes = attributes
	return c.created(c.showGroup(c.owner))
}

func putGroup(c *call) (reply, *apiError) {
	if c.query.Has("action") {
		if err := c.setOwnerStatus(); err != nil {
			return reply{}, err
		}
		return c.groupActionDone(c.showGroup(c.owner))
	}
	body, attributes, err := c.readGroup()
	if err != nil {
		return reply{}, err
	}
	if body.Name != "" && body.Name != c.owner.name {
		return reply{}, invalid("An AppGroup's name cannot be changed")
	}
	c.owner.setGroup(body.details())
	c.owner.attributes, c.owner.modified = attributes, c.now.UnixMilli()
	return success(c.showGroup(c.owner))
}

func getOwner(c *call) (reply, *apiError) {
	if c.owner.kind == AppGroup {
		return success(c.showGroup(c.owner))
	}
	return success(c.showDeveloper(c.owner))
}

func deleteOwner(c *call) (reply, *apiError) {
	deleted, err := getOwner(c)
	for _, a := range slices.Backward(c.owner.apps) {
		c.removeApp(a)
	}
	c.org.removeOwner(c.owner)
	c.owner = nil
	return deleted, err
}

func (c *call) showDeveloper(o *owner) developerJSON {
	return developerJSON{
		Email: o.name, FirstName: o.person.FirstName, LastName: o.person.LastName, UserName: o.person.UserName,
		DeveloperID: o.id.String(), OrganizationName: c.orgName, Status: o.status(),
		Attributes: c.showAttributes(o.attributes),
		Apps:       show(o.apps[:min(len(o.apps), appNamesInDeveloper)], func(a *app) string { return a.name }),
		timesJSON:  timesJSON{int64JSON(o.created), int64JSON(o.modified)},
	}
}

func (c *call) showGroup(o *owner) groupJSON {
	details := o.groupDetails()
	return groupJSON{
		Name: o.name, AppGroupID: c.orgName + "@@@" + o.name, Organization: c.orgName, Status: o.status(),
		DisplayName: details.DisplayName, Email: details.Email, ChannelID: details.ChannelID, ChannelURI: details.ChannelURI,
		Attributes: c.showAttributes(o.attributes),
		timesJSON:  timesJSON{int64JSON(o.created), int64JSON(o.modified)},
	}
}

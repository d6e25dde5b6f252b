package demo

import (
	"fmt"

	"github.com/google/uuid"
)

// An instance is a session's view of a container: a current record, and the fields to show.
type instance struct {
	id        string
	container *container
	card      *record
	fields    map[string][]string // by pane; none means all
}

func (c *call) openInstance() *reply {
	if c.v1 || c.container.panes["card"] == nil {
		return notFound("resource")
	}
	c.instance = &instance{id: uuid.NewString(), container: c.container, fields: map[string][]string{}}
	c.session.instances[c.instance.id] = c.instance
	c.chooseFields()
	return ok("Instance", object{{"meta", c.instanceMeta()}, links(c.instanceLinks()...)})
}

func (c *call) closeInstance() *reply {
	delete(c.session.instances, c.instance.id)
	return noContent()
}

func (c *call) chooseFields() {
	for name, p := range c.input.Panes {
		c.instance.fields[name] = p.Fields
	}
}

func (c *call) instanceFields() *reply {
	c.chooseFields()
	var panes object
	for _, name := range c.container.dataPanes() {
		panes = append(panes, member{name, object{{"fields", fieldNames(c.shownFields(name))}}})
	}
	return ok("Instance", object{{"panes", panes}})
}

func (c *call) instanceURL() string {
	return c.containerURL(c.container.name) + "/instances/" + c.instance.id
}

func (c *call) instanceMeta() object {
	return object{{"containerName", text(c.container.name)}, {"containerInstanceId", text(c.instance.id)}}
}

func (c *call) instanceLinks() object {
	here, keys := c.instanceURL(), c.container.panes["card"].keys()
	byKey := here + "/data"
	for i, f := range keys {
		byKey += fmt.Sprintf(";%s={%d}", f.name, i)
	}
	return object{
		link("data:any-key", here+"/data;any"),
		templateLink("data:some-key", byKey, member{"fields", fieldNames(keys)}),
		link("data:refresh", here+"/data/refresh"),
		link("action:init", c.paneURL("card")+"/inits"),
		link("instance:fields", here+"/fields"),
		link("instance:delete", here),
	}
}

package demo

import (
	"net/http"
	"strconv"
	"strings"
)

func (c *call) runAction() *reply {
	for _, a := range c.pane.actions {
		if !strings.EqualFold(a.name, c.matrix["name"]) {
			continue
		}
		if refusal := c.checkTag(); refusal != nil {
			return refusal
		}
		if refusal := a.run(c); refusal != nil {
			return refusal
		}
		return c.changed()
	}
	return notFound("action")
}

func (c *call) print() *reply {
	if refusal := c.checkTag(); refusal != nil {
		return refusal
	}
	printout := &file{"text/plain", []byte("A printout from " + c.container.name + ".\n")}
	c.writer.Header().Add("Link", "<"+c.newDrop(printout)+">;rel=file;type="+printout.mediaType)
	return c.state()
}

func approve(c *call) *reply {
	header := c.writer.Header()
	for _, warning := range []string{"The job has no budget, continue?", "Another job has the same manager; continue?"} {
		header.Add("Maconomy-Warning", strconv.Quote(warning))
		if c.request.Header.Get("Maconomy-Warning-Callback") == "reject" {
			return problem(http.StatusUnprocessableEntity, "application", "warning", warning)
		}
	}
	header.Add("Maconomy-Notification", `"The job has been approved."`)
	c.card.values["status"] = "approved"
	return nil
}

func attachDocument(c *call) *reply {
	first, _, _ := strings.Cut(c.request.Header.Get("Maconomy-File-Callback"), ">")
	_, id, _ := strings.Cut(strings.TrimSuffix(first, "/"), "/"+c.shortname()+"/")
	if c.installation.drops[id] == nil {
		return fail(http.StatusBadRequest, "Missing file callback. Please check the 'Maconomy-File-Callback' header.")
	}
	c.card.values["status"] = "documented"
	return nil
}

package demo

import (
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"strings"
)

// A setting names one of a user's JSON documents.
type setting struct{ user, document string }

var documentKey = regexp.MustCompile(`^[[:alnum:]]+$`)

func (c *call) setting() setting { return setting{c.session.user, c.vars["document"]} }

func (c *call) listSettings() *reply {
	here := c.serviceURL("usersettings") + "/"
	all := object{templateLink("user-settings:key-template", here+"{document-key}")}
	for s := range c.installation.settings {
		if s.user == c.session.user {
			all = append(all, link("user-settings:key:"+s.document, here+s.document))
		}
	}
	slices.SortFunc(all, func(a, b member) int { return strings.Compare(a.name, b.name) })
	return ok("UserSettings", object{links(all...)})
}

func (c *call) getSetting() *reply {
	content := c.installation.settings[c.setting()]
	if content == nil {
		return notFound("document")
	}
	return &reply{status: http.StatusOK, file: &file{"application/json", content}}
}

func (c *call) putSetting() *reply {
	switch {
	case !documentKey.MatchString(c.vars["document"]):
		return fail(http.StatusBadRequest, "The document key must be alphanumeric.")
	case c.mediaType() != "application/json":
		return fail(http.StatusUnsupportedMediaType, "The document must be application/json.")
	case !json.Valid(c.body):
		return fail(http.StatusBadRequest, "The document is not valid JSON.")
	}
	c.installation.settings[c.setting()] = c.body
	return noContent()
}

func (c *call) deleteSetting() *reply {
	if c.installation.settings[c.setting()] == nil {
		return notFound("document")
	}
	delete(c.installation.settings, c.setting())
	return &reply{status: http.StatusOK}
}

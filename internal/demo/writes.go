package demo

import (
	"cmp"
	"maps"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/google/uuid"
)

func (c *call) template() *reply {
	id, again := c.vars["template"]
	if c.v1 && !again && len(c.input.Data) > 0 {
		return c.create() // version 1 also takes the filled-in template back here
	}
	meta := object{{"concurrencyControl", text(c.tag("card", 0))}, {"rowNumber", number(0)}}
	if !c.v1 {
		meta = append(meta, member{"paneName", text(c.paneName)})
	}
	create := c.paneURL(c.paneName)
	if again || c.path[len(c.path)-1] == "inits" {
		create += "/inits/" + url.PathEscape(cmp.Or(id, uuid.NewString()))
	}
	if c.input.Row != "" {
		create += "?row=" + url.QueryEscape(string(c.input.Row))
	}
	return ok("Record", c.arrange(meta, object{link("action:create", create)}, data(c.shownFields(c.paneName), &record{})))
}

func (c *call) create() *reply {
	siblings := c.installation.records[c.container.entity]
	if c.paneName == "table" {
		if refusal := c.checkTag(); refusal != nil {
			return refusal
		}
		siblings = c.card.lines
	}
	r := &record{values: map[string]string{}}
	if refusal := c.fill(r); refusal != nil {
		return refusal
	}
	keys := c.pane.keys()
	last := keys[len(keys)-1]
	if r.get(last) == "" {
		r.values[last.name] = "new-" + uuid.NewString()[:8]
	}
	if slices.ContainsFunc(siblings, func(other *record) bool { return keyOf(c.pane, other) == keyOf(c.pane, r) }) {
		return c.blame(last.name, "The record already exists")
	}
	if c.paneName == "table" {
		c.insertLine(r)
	} else {
		c.installation.records[c.container.entity] = append(siblings, r)
		c.show(r)
	}
	return c.changed()
}

func (c *call) update() *reply {
	if refusal := c.checkTag(); refusal != nil {
		return refusal
	}
	r := c.rows()[c.row]
	draft := &record{values: maps.Clone(r.values)}
	if refusal := c.fill(draft); refusal != nil {
		return refusal
	}
	if keyOf(c.pane, draft) != keyOf(c.pane, r) {
		return c.blame(c.pane.keys()[0].name, "A key cannot be changed")
	}
	r.values = draft.values
	return c.changed()
}

func (c *call) delete() *reply {
	if refusal := c.checkTag(); refusal != nil {
		return refusal
	}
	if c.paneName == "table" {
		c.card.lines = slices.Delete(c.card.lines, c.row, c.row+1)
		return c.changed()
	}
	records := c.installation.records
	records[c.container.entity] = slices.DeleteFunc(records[c.container.entity], func(r *record) bool { return r == c.card })
	return noContent()
}

func (c *call) move() *reply {
	if c.paneName != "table" {
		return notFound("action")
	}
	if refusal := c.checkTag(); refusal != nil {
		return refusal
	}
	line := c.card.lines[c.row]
	c.card.lines = slices.Delete(c.card.lines, c.row, c.row+1)
	c.insertLine(line)
	return c.changed()
}

// insertLine puts a line at the row that the request names, or else last.
func (c *call) insertLine(line *record) {
	row, err := strconv.Atoi(string(c.input.Row))
	if err != nil || row < 0 || row > len(c.card.lines) {
		row = len(c.card.lines)
	}
	c.card.lines = slices.Insert(c.card.lines, row, line)
}

// fill writes the request's values into r, and runs the business logic on the result.
func (c *call) fill(r *record) *reply {
	for name, given := range c.input.Data {
		f, known := c.pane.field(name)
		if !known {
			return fail(http.StatusBadRequest, "The field '"+name+"' is unknown.")
		}
		value := string(given)
		if amount, err := strconv.ParseFloat(value, 64); err == nil && f.kind == "amount" && c.input.fromXML {
			value = strconv.FormatFloat(math.Round(amount*100), 'f', 0, 64)
		}
		if syntax := bareSyntax[f.kind]; syntax != nil && !syntax.MatchString(value) {
			return fail(http.StatusBadRequest, "The field '"+f.name+"' needs a value of type "+f.kind+".")
		}
		r.values[f.name] = value
	}
	if c.pane.check != nil {
		if field, message := c.pane.check(r); field != "" {
			return c.blame(field, message)
		}
	}
	return nil
}

func (c *call) blame(field, message string) *reply {
	focus := object{{"fieldName", text(field)}, {"paneName", text(c.paneName)}, {"rowNumber", number(c.row)}}
	return problem(http.StatusUnprocessableEntity, "application", "error", message, member{"focus", focus})
}

package demo

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"strings"
)

const concurrencyHeader = "Maconomy-Concurrency-Control"

// tag is the fingerprint of a row. That of a table row includes its card's.
func (c *call) tag(pane string, row int) string {
	if c.card == nil {
		return ""
	}
	if pane == "table" {
		return c.digest("card", 0) + ", " + c.digest("table", row)
	}
	return c.digest("card", 0)
}

func (c *call) digest(pane string, row int) string {
	sum := sha256.Sum256(fmt.Append(nil, pane, row, keyOf(c.container.panes["card"], c.card), c.card.version))
	return fmt.Sprintf(`"%s"="%x"`, pane, sum[:20])
}

// checkTag asks for the card's digest, and outside an instance for the table row's too.
func (c *call) checkTag() *reply {
	if c.card == nil {
		return notFound("record")
	}
	rows := map[string]int{"card": 0}
	if c.paneName == "table" && c.vars["row"] != "" && c.instance == nil {
		rows["table"] = c.row
	}
	sent := strings.Join(c.request.Header.Values(concurrencyHeader), ",")
	for _, pane := range paneOrder {
		switch row, needed := rows[pane]; {
		case !needed:
		case !strings.Contains(sent, `"`+pane+`"=`):
			return fail(http.StatusBadRequest, "Missing concurrency digest for pane '"+pane+"'. Please check the '"+concurrencyHeader+"' header.")
		case !strings.Contains(sent, c.digest(pane, row)):
			return fail(http.StatusConflict, "The data was changed by another user. Please refresh and retry the request.")
		}
	}
	return nil
}

// changed outdates the tags that clients hold, and answers with the new state.
func (c *call) changed() *reply {
	c.card.version++
	return c.state()
}

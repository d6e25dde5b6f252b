package maconomy

import "bytes"

// recallLink spares the judging of each record's links anew. They differ only in their keys'
// values, their instance and their row, on which no verdict depends.
func (c *call) recallLink(pane string, rel, link []byte, judge func() bool) bool {
	var room [384]byte
	question := room[:0]
	for _, part := range [...]string{c.route.installation, c.route.op.Container, c.source, pane} {
		question = append(append(question, part...), 0)
	}
	return c.rules.Recall(appendShape(append(append(question, rel...), 0), link), judge)
}

// appendShape copies a link, less its instance, the plain values in its "data;k=v", and its row.
func appendShape(shape, link []byte) []byte {
	const instances, uuidLength = "/instances/", 36
	if before, id, found := bytes.Cut(link, []byte(instances)); found && len(id) > uuidLength && isUUID(id[:uuidLength]) {
		shape, link = append(append(append(shape, before...), instances...), 0), id[uuidLength:]
	}
	if before, keys, found := bytes.Cut(link, []byte("/data;")); found {
		shape = append(append(shape, before...), "/data;"...)
		inValue, i := false, 0
		for ; i < len(keys) && (isNameByte(keys[i]) || keys[i] == '=' || keys[i] == ';'); i++ {
			if !inValue || !isNameByte(keys[i]) {
				shape = append(shape, keys[i])
			}
			inValue = keys[i] == '=' || inValue && keys[i] != ';'
		}
		link = keys[i:]
	}
	before, row, found := bytes.Cut(link, []byte("/table/"))
	if rest := bytes.TrimLeft(row, "0123456789"); found && len(rest) < len(row) && (len(before) == 0 || bytes.HasSuffix(before, []byte("/panes"))) {
		return append(append(append(shape, before...), "/table/0"...), rest...)
	}
	return append(shape, link...)
}

func isUUID(text []byte) bool {
	return bytes.Count(text, []byte("-")) == 4 && len(bytes.Trim(text, "0123456789abcdef-")) == 0
}

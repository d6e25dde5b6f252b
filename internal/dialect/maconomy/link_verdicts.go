package maconomy

import "bytes"

const maxLinkVerdicts = 256

// linkVerdicts spares a reply the judging of each record's links anew. They differ only in
// their keys' values and their row, on which no verdict depends.
type linkVerdicts struct {
	byShape map[string]bool
	shape   []byte
}

func (v *linkVerdicts) stays(rel, link []byte, judge func() bool) bool {
	v.shape = appendShape(append(append(v.shape[:0], rel...), 0), link)
	if stays, known := v.byShape[string(v.shape)]; known {
		return stays
	}
	shape, stays := string(v.shape), judge()
	if v.byShape == nil {
		v.byShape = map[string]bool{}
	}
	if len(v.byShape) < maxLinkVerdicts && len(shape) < 1024 {
		v.byShape[shape] = stays
	}
	return stays
}

// appendShape copies a link, less the plain values in its "data;k=v" and the row after its pane.
func appendShape(shape, link []byte) []byte {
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

package command

import (
	"bytes"
	"time"

	"example.com/postern/internal/inquiry"
	"example.com/postern/internal/terminal"
)

// An auditAnswer is what `audit --json` prints.
type auditAnswer struct {
	coverage
	Field   *inquiry.FieldSummary `json:"field,omitzero"`
	Entries []inquiry.Finding     `json:"entries"`
}

// printAnswerAsJSON prints the same as [terminal.JSON]. A million findings share far fewer
// outlines, so it encodes each of those once.
func printAnswerAsJSON(out *terminal.Screen, answer auditAnswer) {
	const mostOutlines, entryIndent, memberStart = 1 << 17, "    ", "\n      "
	findings := answer.Entries
	if len(findings) == 0 || findings[0].Story != nil {
		terminal.JSON(out, answer)
		return
	}
	answer.Entries = nil
	text := bytes.TrimSuffix(terminal.EncodeJSON(out, answer, ""), []byte("]\n}"))
	outlines := map[*inquiry.Outline][]byte{}
	for _, f := range findings {
		text = append(text, "\n"+entryIndent+"{"...)
		if !f.Time.IsZero() {
			text = append(f.Time.AppendFormat(append(text, memberStart+`"time": "`...), time.RFC3339Nano), `",`...)
		}
		if f.RequestID != "" {
			text = append(out.AppendJSONText(append(text, memberStart+`"request_id": `...), f.RequestID), ',')
		}
		members, known := outlines[f.Outline]
		if !known {
			if len(outlines) == mostOutlines {
				clear(outlines)
			}
			members = bytes.TrimPrefix(terminal.EncodeJSON(out, f.Outline, entryIndent), []byte("{"))
			outlines[f.Outline] = members
		}
		out.EncodedJSON(text)
		out.EncodedJSON(members)
		text = append(text[:0], ',')
	}
	out.EncodedJSON([]byte("\n  ]\n}\n"))
}

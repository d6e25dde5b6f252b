package maconomy_test

import (
	"fmt"
	"strings"
	"testing"

	"example.com/postern/internal/dialect/dialecttest"
)

// BenchmarkPage is the gateway without Caddy: a page of 25 records of 100 fields, a tenth hidden.
func BenchmarkPage(b *testing.B) {
	records := make([]string, 25)
	for row := range records {
		fields := make([]string, 100)
		for i := range fields {
			fields[i] = fmt.Sprintf(`"fieldname%05d":"Text %d"`, i, row*i)
		}
		records[row] = fmt.Sprintf(`{"meta":{"rowNumber":%d},"links":{"data:same-key":{"href":"%s/e/data;id=%d","rel":"data:same-key"}},"data":{%s}}`,
			row, dialecttest.Origin+v1, row, strings.Join(fields, ","))
	}
	s := newStub(b, dialecttest.Options{Rules: "field.exclude = */*.field*0", NoAudit: true})
	s.reply = `{"panes":{"filter":{"records":[` + strings.Join(records, ",") + `]}}}`
	b.SetBytes(int64(len(s.reply)))
	b.ReportAllocs()
	for b.Loop() {
		if reply := s.do("GET e/filter", ""); len(reply.Body) < len(s.reply)*8/10 || len(reply.Body) >= len(s.reply) {
			b.Fatalf("%d of %d bytes came", len(reply.Body), len(s.reply))
		}
		s.Forwarded()
		s.Entries()
	}
}

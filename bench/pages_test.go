package bench

import (
	"fmt"
	"strings"
)

// hideATenth hides the fields whose number ends in 0.
const hideATenth = "field.exclude = maconomy:*/*.fieldname*0\n"

const pageStart, pageEnd = `{"meta":{"containerName":"employees"},"panes":{"filter":{"meta":{"paneName":"filter"},"links":{},"records":[`, `]}}}`

func fieldValue(row, i int) string {
	return []string{fmt.Sprintf(`"Text %d"`, row*i), fmt.Sprint(row * i * 997), `"2030-01-31"`, "false", "0.0100002"}[i%5]
}

func jsonRecord(row, fields int, filtered bool) string {
	var data []string
	for i := range fields {
		if !filtered || i%10 != 0 {
			data = append(data, fmt.Sprintf(`"fieldname%05d":%s`, i, fieldValue(row, i)))
		}
	}
	return fmt.Sprintf(`{"meta":{"rowNumber":%d},"links":{"data:same-key":{"href":"https://erp.example.com/containers/v1/demo/employees/data;fieldname00001=%d",`+
		`"rel":"data:same-key"}},"data":{%s}}`, row, 100+row, strings.Join(data, ","))
}

func xmlRecord(row, fields int, filtered bool) string {
	var data strings.Builder
	for i := range fields {
		if !filtered || i%10 != 0 {
			fmt.Fprintf(&data, ` fieldname%05d="%s"`, i, strings.Trim(fieldValue(row, i), `"`))
		}
	}
	return fmt.Sprintf(`<Record><Meta rowNumber="%d"/><Links><Link href="https://erp.example.com/containers/v1/demo/employees/data;fieldname00001=%d" `+
		`rel="data:same-key"/></Links><Data%s/></Record>`, row, 100+row, &data)
}

// A page is a reply of the backend.
type page struct {
	name            string
	records, fields int
}

var pages = []page{{"1 KB", 1, 27}, {"70 KB", 25, 100}}

func (p page) path() string {
	return fmt.Sprintf("/containers/v1/demo/employees/filter?limit=%d", p.records)
}

func (p page) body(filtered bool) string {
	records := make([]string, p.records)
	for row := range records {
		records[row] = jsonRecord(row, p.fields, filtered)
	}
	return pageStart + strings.Join(records, ",") + pageEnd
}

func specification(fields int) string {
	names := make([]string, fields)
	for i := range names {
		names[i] = fmt.Sprintf(`"fieldname%05d":{}`, i)
	}
	return `{"panes":{"filter":{"fields":{` + strings.Join(names, ",") + `}}}}`
}

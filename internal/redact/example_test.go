package redact_test

import (
	"errors"
	"fmt"
	"io"
	"os"

	"example.com/postern/internal/redact"
)

func ExampleJSON() {
	var rule redact.Members
	rule = func(name []byte) redact.Step {
		if string(name) == "salary" {
			return redact.Drop
		}
		return redact.Into(rule)
	}
	filter := redact.JSON(os.Stdout, redact.Into(rule))
	_, err := io.WriteString(filter, `[{"salary": 100, "name": "Ada", "rate": 0.10}, {"name": "Bo", "sal\u0061ry": 200}]`)
	if err := errors.Join(err, filter.Close()); err != nil {
		fmt.Println(err)
	}
	// Output: [{"name": "Ada", "rate": 0.10}, {"name": "Bo"}]
}

func ExampleXML() {
	filter := redact.XML(os.Stdout, redact.XMLRuleFunc(func(e *redact.Element) redact.XMLStep {
		if string(e.Name) == "salary" {
			return redact.DropElement
		}
		for i, attr := range e.Attrs {
			e.Attrs[i].Drop = string(attr.Name) == "salary"
		}
		return redact.XMLStep{}
	}))
	_, err := io.WriteString(filter, `<staff>
  <person name="Ada" salary="100"/>
  <salary>200</salary>
</staff>`)
	if err := errors.Join(err, filter.Close()); err != nil {
		fmt.Println(err)
	}
	// Output:
	// <staff>
	//   <person name="Ada"/>
	// </staff>
}

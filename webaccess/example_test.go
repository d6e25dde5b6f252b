package webaccess_test

import (
	"fmt"
	"log"

	"example.com/postern/webaccess"
)

func Example() {
	rules, err := webaccess.Parse("webaccess.ini", []byte(`
pay           = */*.salary */*.bank*
field.exclude = $pay

[group hr]
field.exclude =
`))
	if err != nil {
		log.Fatal(err)
	}
	const name = "maconomy:employees/card.Salary"
	fmt.Println(rules.For(nil).Decide(webaccess.Field, name))
	fmt.Println(rules.For([]string{"hr"}).Decide(webaccess.Field, name))
	// Output:
	// denied: field.exclude has $pay, in which */*.salary matches (webaccess.ini:2)
	// allowed: nothing in field.exclude of [group hr] matches (webaccess.ini:6)
}

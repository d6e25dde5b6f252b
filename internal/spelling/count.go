package spelling

import "fmt"

// Count writes "1 request" or "12 requests".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

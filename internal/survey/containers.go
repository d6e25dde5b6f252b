package survey

import (
	"maps"
	"slices"

	"example.com/postern/internal/review"
)

const employees = "maconomy:employees"

// usualPayFields are those of Maconomy's standard employee card.
var usualPayFields = []string{"basicsalary", "basicsalarycode", "basesalaryrate", "salarysupplement", "salarysupplementcode"}

func (s *Survey) reportCatalogue(catalogue *review.Catalogue) {
	const topic = "Specifications"
	read := len(catalogue.Specifications())
	switch {
	case read == 0:
		s.found(Problem, topic, "none could be read, and the gateway needs them for searches and XML. Use a login that may read containers")
	case catalogue.Listed():
		s.found(OK, topic, "%d read", read)
	default:
		s.found(Note, topic, "%d read. The server lists no containers, so only well-known ones and those that they search were tried; "+
			"name more with --container", read)
	}
	byCause := map[string][]string{}
	for container, cause := range catalogue.Unread() {
		byCause[cause] = append(byCause[cause], container)
	}
	for _, cause := range slices.Sorted(maps.Keys(byCause)) {
		level, advice, containers := Note, "", byCause[cause]
		switch {
		case slices.ContainsFunc(containers, catalogue.Failed):
			level, advice = Problem, ". Run init again, into another folder, when the server is well"
		case slices.Contains(containers, employees):
			level, advice = Problem, ". Use a login that may read employees"
		}
		s.found(level, topic, "%d not read, since %s: %s. Fields that only they have are not in the rules%s",
			len(containers), cause, review.Some(containers, 5), advice)
	}
}

package impact

// Merge adds what another replay of the same rules has counted, so that traffic can be replayed in
// parts at once. The other is of no use afterwards.
func (r *Replay) Merge(other *Replay) {
	l, theirs := &r.ledger, &other.ledger
	users := make([]int32, len(theirs.users.values))
	for i, name := range theirs.users.values {
		users[i] = l.users.of(name)
	}
	differences := make([]int32, len(theirs.differences))
	for pane, members := range theirs.numbers {
		pane.template = l.templates.of(theirs.templates.values[pane.template])
		byMember := l.membersOf(pane, len(members))
		for member, number := range members {
			differences[number] = l.numberIn(byMember, namedTemplate{pane, member})
		}
	}
	for _, count := range theirs.counts {
		for i, number := range count.differences {
			count.differences[i] = differences[number]
		}
		own := l.countOf(count.differences)
		for _, user := range count.recent {
			l.add(own, users[user])
		}
		for user, n := range count.older {
			own.total += int(n)
			own.addOlder(users[user], n)
		}
	}
}

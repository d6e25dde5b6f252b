package javaregex

// vet refuses the patterns, well-formed as they are, for which Java and the
// engines would go different ways.
func vet(tree *node) error {
	switch {
	case tree.has(isOddLookbehind):
		return unsupported("a lookbehind with *, +, a count on a varying group, an atomic group, \\R or a back reference")
	case tree.has(isCountedEmpty) && tree.has(dependsOnPlace):
		// Java leaves a loop after an empty round, even if more are due.
		return unsupported("a count on a group that can be empty, beside anchors, lookaround or back references,")
	case tree.has(func(n *node) bool { return n.unsure }) && tree.has(commits):
		return unsupported("a back reference to an optional group, beside atomic or lookaround groups,")
	case tree.has(isCaselessReference) && tree.has(tellsCase):
		return unsupported("a back reference that ignores case, beside parts that do not,")
	}
	return nil
}

// isOddLookbehind finds what Java cannot measure, and what changes its meaning
// when regexp2 reads a lookbehind from right to left.
func isOddLookbehind(n *node) bool {
	return n.op == opBehind && n.has(func(n *node) bool {
		if n.op == opRepeat {
			return n.max == unbounded || (n.min != 0 || n.max != 1) && n.subs[0].has(varies)
		}
		return n.op == opAtomic || n.op == opLineBreak || n.op == opReference
	})
}

func varies(n *node) bool { return n.op == opChoice || n.op == opRepeat && n.min != n.max }

func isCountedEmpty(n *node) bool { return n.op == opRepeat && n.min > 1 && n.subs[0].canBeEmpty() }

func dependsOnPlace(n *node) bool {
	return commits(n) || n.op == opAnchor || n.op == opBoundary || n.op == opReference
}

func commits(n *node) bool { return n.op == opAtomic || n.op == opAhead || n.op == opBehind }

func tellsCase(n *node) bool { return n.set.tellsCase() || n.op == opReference && !n.caseless }

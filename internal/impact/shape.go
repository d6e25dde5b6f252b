package impact

import (
	"encoding/binary"
	"slices"
	"strconv"
	"strings"

	"example.com/postern/internal/policy"
)

// A shape is a section of a description, with one field left of each class. If two shapes have one
// outline, and the rules give the same answers for their classes, the policy finds the same
// differences in both, in the same slots.
type shape struct {
	outline int32 // numbers all of it but the names that have a class
	classes []class
	// hasUnclassed is set if the policy asks more of the rules than their answers for the classes.
	hasUnclassed bool

	facts policy.Facts
	reply policy.Reply

	slots     []slot
	named     []namedSlot      // all but those of the panes' fields
	index     map[slotName]int // of those, once they are many; it has their places plus one
	paneSlots [][]int          // for each pane, those of its fields; nil if the fields stand for themselves
}

// A slot is the names that one name of a shape stands for. That one is the first of them.
type slot struct {
	prefix  string
	members []string
	numbers map[int32][]int32 // in the ledger, of the differences that they make with a template
}

type slotName struct {
	name    string
	isField bool
}

type namedSlot struct {
	slotName
	place int
}

// splitName parts a name after its last dot.
func splitName(name string) (prefix, member string) {
	cut := strings.LastIndexByte(name, '.') + 1
	return name[:cut], name[cut:]
}

const noSlot = -1

// slotOf returns the slot that a ruling is about.
func (s *shape) slotOf(ruling policy.Ruling) int {
	return s.find(slotName{ruling.Name, ruling.List.JudgesFields()})
}

func (s *shape) find(name slotName) int {
	if s.index != nil {
		return s.index[name] - 1
	}
	for _, known := range s.named {
		if known.slotName == name {
			return known.place
		}
	}
	return noSlot
}

// A shaper makes one shape, and spells out its outline.
type shaper struct {
	*shape
	classifier *classifier
	sorter     *fieldSorter
	text       []byte // of the outline
	names      int
}

func (s *shaper) spell(texts ...string) {
	for _, text := range texts {
		s.text = append(binary.AppendUvarint(append(s.text, 't'), uint64(len(text))), text...)
	}
}

func (s *shaper) spellUnclassed(texts ...string) {
	s.hasUnclassed = true
	s.spell(texts...)
}

func (s *shaper) newSlot(prefix, member string) int {
	s.slots = append(s.slots, slot{prefix: prefix, members: []string{member}})
	return len(s.slots) - 1
}

// addName gives each name one slot, however often it occurs.
func (s *shaper) addName(name slotName) (place int, isNew bool) {
	const few = 16
	place = s.find(name)
	if isNew = place == noSlot; isNew {
		place = s.newSlot(splitName(name.name))
		if s.named = append(s.named, namedSlot{name, place}); s.index == nil && len(s.named) > few {
			s.index = map[slotName]int{}
		}
		for i := len(s.index); s.index != nil && i < len(s.named); i++ {
			s.index[s.named[i].slotName] = s.named[i].place + 1
		}
	}
	s.names++
	s.text = binary.AppendUvarint(append(s.text, 's'), uint64(place))
	return place, isNew
}

// addClassed is for a container or an action.
func (s *shaper) addClassed(name string, kind nameKind) {
	if _, isNew := s.addName(slotName{name: name}); isNew || s.hasUnclassed {
		s.classes = append(s.classes, s.classifier.classOf(name, kind))
	}
}

// goesByClass reports whether the policy judges such a use of a plain field by the rules' answers
// for that name alone. For the others, it also asks about the container or about members.
func goesByClass(use policy.Use) bool {
	return use == policy.Named || use == policy.Listed || use == policy.Implied || use == policy.Written || use == policy.Changed
}

// addFacts returns the facts, and if merge is set, with one field for each class and use. Where several
// groups refuse a write, all the fields of a class then cite the line that refuses the first.
func (s *shaper) addFacts(facts policy.Facts, merge bool) policy.Facts {
	s.spell("facts")
	for _, op := range facts.Operations {
		s.spell("operation", string(op.Endpoint), strconv.FormatBool(op.Writes))
		if s.addClassed(op.Container, containerName); op.Action != "" {
			s.addClassed(policy.Name(op.Container, op.Pane, op.Action), actionName)
		}
	}
	for _, obstacle := range facts.Obstacles {
		s.spellUnclassed("obstacle", string(obstacle.Reason), obstacle.Detail)
		for _, condition := range obstacle.If {
			s.spell(string(condition.List), condition.Name, condition.Prefix)
			// A ruling on the obstacle may be named for either.
			s.addName(slotName{name: condition.Name})
			s.addName(slotName{name: strings.TrimSuffix(condition.Prefix, "/")})
		}
	}
	facts.Fields = s.addFields(facts.Fields, merge)
	return facts
}

func (s *shaper) addFields(fields []policy.Field, merge bool) (kept []policy.Field) {
	type kind struct {
		prefix string
		class  class
		use    policy.Use
	}
	if len(fields) == 0 {
		return nil
	}
	slots, uses := map[kind]int{}, map[string]int{}
	for _, field := range fields {
		uses[field.Name]++
	}
	var pane paneClassifier
	for _, field := range fields {
		prefix, member := splitName(field.Name)
		if pane.classifier == nil || pane.prefix != prefix {
			pane = s.classifier.pane(prefix)
		}
		class, classed := pane.classOf(member)
		classed = classed && goesByClass(field.Use)
		merges := merge && classed && uses[field.Name] == 1
		if place, known := slots[kind{prefix, class, field.Use}]; known && merges {
			s.slots[place].members = append(s.slots[place].members, member)
			s.names++
			continue
		}
		if s.spell("field", string(field.Use)); classed {
			s.classes = append(s.classes, class)
		} else {
			s.spellUnclassed(field.Name)
		}
		if place, _ := s.addName(slotName{field.Name, true}); merges {
			slots[kind{prefix, class, field.Use}] = place
		}
		kept = append(kept, field)
	}
	return kept
}

// addParts merges no fields, since only the first that a part is refused for is named.
func (s *shaper) addParts(parts []policy.Part) {
	for _, part := range parts {
		s.spell("part", string(part.Kind))
		for _, facts := range part.Needs {
			s.addFacts(facts, false)
		}
		s.spell("one of")
		for _, facts := range part.OneOf {
			s.addFacts(facts, false)
		}
	}
	s.reply.Parts = parts
}

func (s *shaper) addPane(source policy.Source, names []string) {
	s.spell("pane", string(source.Endpoint), string(source.Holds))
	if source.Endpoint != "" {
		s.addClassed(source.Container, containerName)
	}
	s.names += len(names)
	kept, places := policy.Fields{Source: source}, []int(nil)
	prefix := policy.Name(source.Container, source.Pane, "")
	if source.SharedWith != "" || source.Holds != policy.Values && source.Holds != policy.Names && source.Holds != policy.Updatable {
		s.spellUnclassed(prefix, source.SharedWith)
		s.spell(names...)
		kept.Shown, names = names, nil
	}
	pane := s.classifier.pane(prefix)
	for _, name := range names {
		member := name
		class, classed := pane.classOf(member)
		if !classed {
			member = policy.Fold(name)
			class, classed = pane.classOf(member)
		}
		if classed {
			s.sorter.add(class, member)
			continue
		}
		s.spellUnclassed("field", prefix, member)
		kept.Shown, places = append(kept.Shown, name), append(places, s.newSlot(splitName(prefix+member)))
	}
	s.sorter.take(func(class class, members []string) {
		s.spell("class")
		kept.Shown, places = append(kept.Shown, members[0]), append(places, len(s.slots))
		s.classes, s.slots = append(s.classes, class), append(s.slots, slot{prefix: prefix, members: members})
	})
	s.reply.Panes, s.paneSlots = append(s.reply.Panes, kept), append(s.paneSlots, places)
}

// A fieldSorter gathers a pane's fields by their classes. Its room serves one pane after another.
type fieldSorter struct {
	classes []class
	members [][]string // by class
}

func (f *fieldSorter) add(of class, member string) {
	for len(f.members) <= int(of) {
		f.members = append(f.members, nil)
	}
	if len(f.members[of]) == 0 {
		f.classes = append(f.classes, of)
	}
	f.members[of] = append(f.members[of], member)
}

// take visits the classes in the order of their numbers, so that panes which differ only in the
// order of their fields are one case. It leaves the sorter empty.
func (f *fieldSorter) take(visit func(class, []string)) {
	slices.Sort(f.classes)
	for _, of := range f.classes {
		visit(of, slices.Clone(f.members[of]))
		f.members[of] = f.members[of][:0]
	}
	f.classes = f.classes[:0]
}

// addRequest takes the facts of a line in the given format.
func (s *shaper) addRequest(facts policy.Facts, format int) {
	if format == 1 {
		facts.Fields = withoutParents(facts.Fields, func(field policy.Field) string { return field.Name })
		if slices.ContainsFunc(facts.Operations, func(op policy.Operation) bool { return op.Writes }) {
			for i := range facts.Fields {
				facts.Fields[i].Use = policy.Written // format 1 does not tell those from the others
			}
		}
	}
	s.facts = s.addFacts(facts, true)
}

// addPanes takes either the panes with values or the others, as a line's sections have them.
func (s *shaper) addPanes(panes []policy.Fields, withValues bool, format int) {
	for _, pane := range panes {
		if pane.Holds == policy.Values != withValues {
			continue
		}
		names := pane.Shown
		if len(pane.Masked)+len(pane.Hidden) > 0 {
			names = slices.Concat(pane.Shown, pane.Masked, pane.Hidden)
		}
		if format == 1 {
			names = withoutParents(names, strings.Clone)
		}
		s.addPane(pane.Source, names)
	}
}

// withoutParents leaves out the objects that nested fields stand in. Format 1 has them too.
func withoutParents[T any](fields []T, nameOf func(T) string) []T {
	parents := map[string]bool{}
	for _, field := range fields {
		name := nameOf(field)
		parents[name[:max(0, strings.LastIndexByte(name, '.'))]] = true
	}
	return slices.DeleteFunc(slices.Clone(fields), func(field T) bool { return parents[nameOf(field)] })
}

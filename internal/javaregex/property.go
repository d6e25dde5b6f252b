package javaregex

import (
	"strings"
	"sync"
	"unicode"
)

// asciiProperties are named in exactly this letter case.
var asciiProperties = map[string]set{
	"ASCII": spans("\x00\x7F"), "Alnum": spans("09AZaz"), "Alpha": spans("AZaz"), "Blank": spans("\t\t  "),
	"Cntrl": spans("\x00\x1F\x7F\x7F"), "Digit": spans("09"), "Graph": spans("!~"), "Lower": spans("az"),
	"Print": spans(" ~"), "Punct": spans("!/:@[`{~"), "Space": spans("\t\r  "), "Upper": spans("AZ"),
	"XDigit": spans("09AFaf"),
}

var (
	asciiWord       = spans("09AZ__az")
	horizontalSpace = spans("\t\t  \u00A0\u00A0\u1680\u1680\u180E\u180E\u2000\u200A\u202F\u202F\u205F\u205F\u3000\u3000")
	verticalSpace   = spans("\n\r\u0085\u0085\u2028\u2029")
)

// blocks are those that a name is at all likely to draw on; Go has no table.
var blocks = map[string]set{
	"BASICLATIN": spans("\x00\x7F"), "BASIC_LATIN": spans("\x00\x7F"),
	"LATIN-1SUPPLEMENT": spans("\u0080\u00FF"), "LATIN_1_SUPPLEMENT": spans("\u0080\u00FF"),
	"LATINEXTENDED-A": spans("\u0100\u017F"), "LATIN_EXTENDED_A": spans("\u0100\u017F"),
	"GREEK": spans("\u0370\u03FF"), "CYRILLIC": spans("\u0400\u04FF"),
}

// unicodeSets is built on first use, since few patterns need it.
var unicodeSets = sync.OnceValue(func() (sets struct{ categories, scripts, binary map[string]set }) {
	sets.categories, sets.scripts = make(map[string]set), make(map[string]set)
	for name, table := range unicode.Categories {
		sets.categories[name] = fromTables(table)
	}
	for name, table := range unicode.Scripts {
		sets.scripts[strings.ToUpper(name)] = fromTables(table)
	}
	c := sets.categories
	lower, upper := fromTables(unicode.Ll, unicode.Other_Lowercase), fromTables(unicode.Lu, unicode.Other_Uppercase)
	alphabetic := union(lower, upper, fromTables(unicode.L, unicode.Nl, unicode.Other_Alphabetic))
	space := fromTables(unicode.White_Space)
	sets.binary = map[string]set{
		"ALPHABETIC": alphabetic, "ALPHA": alphabetic, "ALNUM": union(alphabetic, c["Nd"]), "LETTER": c["L"],
		"LOWERCASE": lower, "LOWER": lower, "UPPERCASE": upper, "UPPER": upper, "TITLECASE": c["Lt"],
		"DIGIT": c["Nd"], "PUNCTUATION": c["P"], "PUNCT": c["P"], "CONTROL": c["Cc"], "CNTRL": c["Cc"],
		"WHITE_SPACE": space, "WHITESPACE": space, "SPACE": space, "IDEOGRAPHIC": fromTables(unicode.Ideographic),
		"WORD": union(alphabetic, fromTables(unicode.M, unicode.Nd, unicode.Pc, unicode.Join_Control)),
	}
	return sets
})

// javaProperties gives the binary property behind each method of Character.
var javaProperties = map[string]string{
	"javaLowerCase": "LOWERCASE", "javaUpperCase": "UPPERCASE", "javaTitleCase": "TITLECASE",
	"javaAlphabetic": "ALPHABETIC", "javaLetter": "LETTER", "javaDigit": "DIGIT",
}

// shorthand returns \d, \s, \w, \h or \v.
func shorthand(letter rune, f flags) set {
	switch {
	case letter == 'h':
		return horizontalSpace
	case letter == 'v':
		return verticalSpace
	case f.has(unicodeClasses):
		return unicodeSets().binary[map[rune]string{'d': "DIGIT", 's': "SPACE", 'w': "WORD"}[letter]]
	case letter == 'd':
		return asciiProperties["Digit"]
	case letter == 's':
		return asciiProperties["Space"]
	default:
		return asciiWord
	}
}

// property returns \p{name}.
func (p *parser) property(name string) set {
	var s set
	key, value, isPair := strings.Cut(name, "=")
	switch key = strings.Map(lowerASCII, key); {
	case isPair && (key == "sc" || key == "script"):
		s = unicodeSets().scripts[strings.ToUpper(value)]
	case isPair && (key == "blk" || key == "block"):
		s = blocks[strings.ToUpper(value)]
	case isPair && (key == "gc" || key == "general_category"):
		s = p.category(value)
	case strings.HasPrefix(name, "In"):
		s = blocks[strings.ToUpper(name[2:])]
	case strings.HasPrefix(name, "Is"):
		s = p.isProperty(name[2:])
	case asciiProperties[name] == nil:
		s = p.category(name)
	case p.flags.has(unicodeClasses) && name != "ASCII":
		s = p.binaryProperty(strings.ToUpper(name))
	case p.flags.has(ignoreCase) && (name == "Lower" || name == "Upper"):
		s = asciiProperties["Alpha"]
	default:
		s = asciiProperties[name]
	}
	if s == nil {
		p.fail("the character property %q is unknown or not supported", name)
	}
	return s
}

func (p *parser) isProperty(name string) set {
	if s := p.binaryProperty(strings.ToUpper(name)); s != nil {
		return s
	}
	if s := p.category(name); s != nil {
		return s
	}
	return unicodeSets().scripts[strings.ToUpper(name)]
}

func (p *parser) binaryProperty(name string) set {
	binary := unicodeSets().binary
	switch name {
	case "LOWERCASE", "LOWER", "UPPERCASE", "UPPER", "TITLECASE":
		if p.flags.has(ignoreCase) {
			return union(binary["LOWERCASE"], binary["UPPERCASE"], binary["TITLECASE"])
		}
	}
	return binary[name]
}

func (p *parser) category(name string) set {
	categories := unicodeSets().categories
	switch {
	case javaProperties[name] != "":
		return p.binaryProperty(javaProperties[name])
	case name == "LD" || name == "javaLetterOrDigit":
		return union(categories["L"], categories["Nd"])
	case p.flags.has(ignoreCase) && (name == "Ll" || name == "Lu" || name == "Lt"):
		return categories["LC"]
	default:
		return categories[name]
	}
}

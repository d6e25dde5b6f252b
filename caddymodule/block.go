package caddymodule

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"

	"example.com/postern/internal/spelling"
)

// A parser reads Postern's Caddyfile blocks, and remembers where each word stood.
type parser struct {
	d     *caddyfile.Dispenser
	lines map[string]caddyfile.Token
}

// A word reads the rest of its line, and its block if it has one.
type word struct {
	read       func(args []string) error
	repeatable bool
}

type words map[string]word

func (w words) unknown(name string) error {
	known := slices.Sorted(maps.Keys(w))
	guess := "is a } missing above it?"
	if near := spelling.Nearest(name, known); near != "" {
		guess = fmt.Sprintf("did you mean %q?", near)
	}
	return fmt.Errorf("unknown word %q; %s The words of this block are %s", name, guess, strings.Join(known, ", "))
}

// parse reads the block that d is before, and has check judge the result.
func parse(d *caddyfile.Dispenser, grammar func(*parser) words, check func() error) error {
	p := &parser{d: d, lines: map[string]caddyfile.Token{}}
	d.Next()
	if d.CountRemainingArgs() > 0 {
		return d.Errf("%s takes no arguments, only a block", d.Val())
	}
	if err := p.block(grammar(p)); err != nil {
		return err
	}
	err := check()
	if fault, ok := errors.AsType[settingError](err); ok {
		return at(p.lines[fault.word], err)
	}
	return err
}

func at(token caddyfile.Token, err error) error {
	return fmt.Errorf("%w, at %s:%d", err, token.File, token.Line)
}

func (p *parser) block(grammar words) error {
	seen := map[string]bool{}
	for nesting := p.d.Nesting(); p.d.NextBlock(nesting); {
		token := p.d.Token()
		name, args := token.Text, p.d.RemainingArgs()
		w, known := grammar[name]
		switch {
		case !known:
			return at(token, grammar.unknown(name))
		case seen[name] && !w.repeatable:
			return p.d.Errf("%s is given twice; keep one of the two", name)
		case strings.ContainsRune(strings.Join(args, ""), utf8.RuneError):
			// A member whose name came out wrong would silently be in no group.
			return p.d.Errf("%s has a character that is not UTF-8; save the Caddyfile as UTF-8", name)
		case slices.Contains(args, ""):
			return p.d.Errf("%s has an empty argument", name)
		}
		seen[name], p.lines[name] = true, token
		if len(args) > 0 {
			p.lines[name+" "+args[0]] = token
		}
		if err := w.read(args); err != nil {
			if wanted, ok := errors.AsType[usage](err); ok {
				return at(token, fmt.Errorf("%s takes %s", name, string(wanted)))
			}
			return err
		}
		if p.d.Next() {
			opens := p.d.Val() == "{"
			if p.d.Prev(); opens {
				return at(token, fmt.Errorf("%s takes no block", name))
			}
		}
	}
	return nil
}

// A usage says what a word takes.
type usage string

const quoteSpaces = "; put a value that has spaces in double quotes"

func (u usage) Error() string { return string(u) }

func one(into *string) word {
	return word{read: func(args []string) error {
		if len(args) != 1 {
			return usage("one argument" + quoteSpaces)
		}
		*into = args[0]
		return nil
	}}
}

func many(into *[]string) word {
	return word{repeatable: true, read: func(args []string) error {
		if len(args) == 0 {
			return usage("one argument or more")
		}
		*into = append(*into, args...)
		return nil
	}}
}

func duration(into *caddy.Duration) word {
	return word{read: func(args []string) error {
		parsed, err := caddy.ParseDuration(strings.Join(args, " "))
		if err != nil || parsed <= 0 {
			return usage("a time such as 30m or 12h")
		}
		*into = caddy.Duration(parsed)
		return nil
	}}
}

func number(into *int) word {
	return word{read: func(args []string) (err error) {
		if *into, err = strconv.Atoi(strings.Join(args, " ")); err != nil || *into <= 0 {
			return usage("a number above zero")
		}
		return nil
	}}
}

// nested is a word that takes only a block.
func (p *parser) nested(grammar func() words) word {
	return word{read: func(args []string) error {
		if len(args) > 0 {
			return usage("a block, and no arguments")
		}
		return p.block(grammar())
	}}
}

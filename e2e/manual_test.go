package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/postern/internal/refusal"
)

// A manualPage is one of the project's Markdown files. CONTRIBUTING.md says how the tests read them.
type manualPage struct {
	name   string // from the project's root
	prose  string // all but the blocks
	blocks []codeBlock
}

// A codeBlock is a fenced block of a page.
type codeBlock struct {
	place, language, text string
	introduction          string // the paragraph before it, on one line
	saveAs                string // the file that the introduction ends with
}

var (
	fencedBlock  = regexp.MustCompile("(?ms)^( *)```(\\w*)\n(.*?)^ *```$")
	fileToSaveAs = regexp.MustCompile("`(Caddyfile|[\\w-]+\\.(?:ini|csv))`:$")
)

func readPage(t *testing.T, name string) manualPage {
	t.Helper()
	text := read(t, "../"+name)
	page := manualPage{name: name, prose: fencedBlock.ReplaceAllString(text, "")}
	for _, at := range fencedBlock.FindAllStringSubmatchIndex(text, -1) {
		before, indent := text[:at[0]], "\n"+text[at[2]:at[3]]
		block := codeBlock{
			place:    fmt.Sprintf("%s:%d", name, strings.Count(before, "\n")+1),
			language: text[at[4]:at[5]],
			text:     strings.ReplaceAll("\n"+text[at[6]:at[7]], indent, "\n")[1:],
		}
		paragraphs := strings.Split(strings.TrimSpace(before), "\n\n")
		block.introduction = strings.ReplaceAll(paragraphs[len(paragraphs)-1], "\n", " ")
		if file := fileToSaveAs.FindStringSubmatch(block.introduction); file != nil {
			block.saveAs = file[1]
		}
		page.blocks = append(page.blocks, block)
	}
	return page
}

func manualPages(t *testing.T) []manualPage {
	t.Helper()
	pages := []manualPage{readPage(t, "README.md"), readPage(t, "CONTRIBUTING.md"), readPage(t, "examples/README.md")}
	must(t, fs.WalkDir(os.DirFS(".."), "docs", func(name string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(name, ".md") {
			pages = append(pages, readPage(t, name))
		}
		return err
	}))
	return pages
}

var (
	markdownLink    = regexp.MustCompile(`\]\(([^)#\s]*)#?([^)\s]*)\)`)
	markdownHeading = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInAnchors    = regexp.MustCompile(`[^\pL\d _-]`)
)

// anchors returns the names that GitHub gives the page's headings.
func (p manualPage) anchors() (anchors []string) {
	for _, heading := range markdownHeading.FindAllStringSubmatch(p.prose, -1) {
		anchors = append(anchors, strings.ReplaceAll(notInAnchors.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
	}
	return anchors
}

func TestManualLinks(t *testing.T) {
	t.Parallel()
	pages, index := manualPages(t), readPage(t, "docs/README.md")
	for _, page := range pages {
		if name, inManual := strings.CutPrefix(page.name, "docs/"); inManual && page.name != index.name && !strings.Contains(index.prose, "("+name+")") {
			t.Errorf("%s has no link to %s", index.name, name)
		}
		for _, link := range markdownLink.FindAllStringSubmatch(page.prose, -1) {
			target, anchor := page.name, link[2]
			if strings.HasPrefix(link[1], "https://") {
				continue
			}
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page.name), link[1])
			}
			if _, err := os.Stat("../" + target); err != nil {
				t.Errorf("%s links to %s, which does not exist", page.name, target)
			} else if anchor != "" && !slices.Contains(readPage(t, target).anchors(), anchor) {
				t.Errorf("%s links to #%s, which is no heading of %s", page.name, anchor, target)
			}
		}
	}
}

func TestManualListsEveryReason(t *testing.T) {
	t.Parallel()
	page := readPage(t, "docs/reference/reason-codes.md")
	codes := regexp.MustCompile(`Reason = "(\w+)"`).FindAllStringSubmatch(read(t, "../internal/refusal/reasons.go"), -1)
	equal(t, "some codes were found", len(codes) > 0, true)
	for _, code := range codes {
		reason := refusal.Reason(code[1])
		if !regexp.MustCompile(fmt.Sprintf("(?m)^\\| [^|]*%d[^|]*\\|[^|]*`%s`", reason.Status(), reason)).MatchString(page.prose) {
			t.Errorf("%s does not list %s under %d", page.name, reason, reason.Status())
		}
	}
}

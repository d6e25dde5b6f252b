package browser

import (
	"os"
	"path/filepath"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

// A look is the size of the window, and the colours that the user prefers.
type look struct{ narrow, dark bool }

func (l look) scheme() string {
	if l.dark {
		return "dark"
	}
	return "light"
}

func (l look) String() string {
	if l.narrow {
		return "narrow-" + l.scheme()
	}
	return "wide-" + l.scheme()
}

// Wide gives the window a laptop's size, 1280 by 800.
func (b *Browser) Wide() { b.t.Helper(); b.setLook(look{narrow: false, dark: b.look.dark}) }

// Narrow gives the window a phone's size, 375 by 740.
func (b *Browser) Narrow() { b.t.Helper(); b.setLook(look{narrow: true, dark: b.look.dark}) }

// Light has the user prefer light colours.
func (b *Browser) Light() { b.t.Helper(); b.setLook(look{narrow: b.look.narrow, dark: false}) }

// Dark has the user prefer dark colours.
func (b *Browser) Dark() { b.t.Helper(); b.setLook(look{narrow: b.look.narrow, dark: true}) }

func (b *Browser) setLook(l look) {
	b.t.Helper()
	b.look = l
	viewport := chromedp.EmulateViewport(1280, 800)
	if l.narrow {
		viewport = chromedp.EmulateViewport(375, 740)
	}
	run(b, "sizing the window", viewport)
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: l.scheme()}},
	})
	b.must("choosing the colours", err)
}

// Screenshot writes the whole page as a PNG file.
func (b *Browser) Screenshot(path string) {
	b.t.Helper()
	const lossless = 100
	b.save(path, run(b, "taking a screenshot", chromedp.FullScreenshot(lossless)))
}

// ScreenshotOf writes one element as a PNG file.
func (b *Browser) ScreenshotOf(selector, path string) {
	b.t.Helper()
	b.save(path, run(b, "taking a screenshot of "+selector, chromedp.Screenshot(find(selector))))
}

func (b *Browser) save(path string, picture []byte) {
	b.t.Helper()
	b.must("saving a screenshot", os.MkdirAll(filepath.Dir(path), 0o755))
	b.must("saving a screenshot", os.WriteFile(path, picture, 0o644))
}

// CheckLooks fails the test if the page is wider than a wide or a narrow window, or a placeholder than its box. If
// POSTERN_SCREENSHOTS names a folder, it writes NAME-wide-light.png there, and the other three looks.
func (b *Browser) CheckLooks(name string) {
	b.t.Helper()
	defer b.setLook(b.look)
	folder := os.Getenv("POSTERN_SCREENSHOTS")
	looks := []look{{narrow: false}, {narrow: true}}
	if folder != "" {
		looks = append(looks, look{narrow: false, dark: true}, look{narrow: true, dark: true})
	}
	for _, l := range looks {
		b.setLook(l)
		if excess := Eval[int](b, "document.documentElement.scrollWidth - document.documentElement.clientWidth"); excess > 0 {
			b.t.Errorf("%s, %s: the page is %d pixels wider than the window", name, l, excess)
		}
		if cut := Eval[string](b, cutPlaceholders); cut != "" {
			b.t.Errorf("%s, %s: a box is too narrow for its placeholder: %s", name, l, cut)
		}
		if folder != "" {
			b.Screenshot(filepath.Join(folder, name+"-"+l.String()+".png"))
		}
	}
}

const cutPlaceholders = `[...document.querySelectorAll("input[placeholder]")].filter(box => {
	const pen = document.createElement("canvas").getContext("2d"), style = getComputedStyle(box, "::placeholder");
	pen.font = style.fontSize + " " + style.fontFamily;
	return box.clientWidth > 0 && pen.measureText(box.placeholder).width > box.clientWidth - 2 * parseFloat(getComputedStyle(box).paddingLeft);
}).map(box => box.placeholder).join("; ")`

package console

import (
	"embed"
	"html/template"
	"net/http"
	"path/filepath"
	"strings"

	"example.com/postern/internal/webui"
)

//go:embed templates
var templates embed.FS

//go:embed static
var static embed.FS

// AssetsPath is where [Assets] are to be served, also to those who have not signed in.
const AssetsPath = "/assets/"

// Assets are the console's style sheets, scripts and pictures.
var Assets = webui.NewAssets(AssetsPath, static)

var funcs = template.FuncMap{
	"asset": Assets.URL, "fileName": filepath.Base, "ruleURL": ruleURL, "versionURL": versionURL, "hideURL": hideURL,
	"activityURL": activityURL, "accessURL": accessURL, "userURL": userURL, "schemeInWords": schemeInWords, "checkInWords": checkInWords,
}

// A page is a template that stands in the console's frame.
type page[T any] struct{ template webui.Template[frame[T]] }

type frame[T any] struct {
	Site   string
	Viewer Viewer
	Tabs   []tab
	Page   T
}

type tab struct {
	Path, Title string
	More        string // the rest of the title, where there is room
	Current     bool
}

// newPage reads a page from files in the folder "templates".
func newPage[T any](names ...string) page[T] {
	return page[T]{newPart[frame[T]](append([]string{"frame.html"}, names...)...)}
}

// newPart reads a piece of a page, which a script asks for by itself. The first file is rendered.
func newPart[T any](names ...string) webui.Template[T] {
	paths := make([]string, len(names))
	for i, name := range names {
		paths[i] = "templates/" + name
	}
	return webui.MustParse[T](templates, funcs, paths...)
}

func (p page[T]) show(r *request, data T) error { return p.showWithStatus(r, http.StatusOK, data) }

func (p page[T]) showWithStatus(r *request, status int, data T) error {
	tabs := []tab{
		{Path: "/", Title: "Overview"}, {Path: "/access", Title: "Access"}, {Path: "/rules", Title: "Rules"},
		{Path: "/activity", Title: "Activity"}, {Path: "/people", Title: "People", More: "and keys"},
	}
	for i, tab := range tabs {
		tabs[i].Current = r.URL.Path == tab.Path || strings.HasPrefix(r.URL.Path, tab.Path+"/")
	}
	return p.template.Render(r.w, status, frame[T]{r.site, r.viewer, tabs, data})
}

package demo

import (
	"bytes"
	"io"
	"net/http"

	"github.com/google/uuid"
)

type file struct {
	mediaType string
	content   []byte
}

// newDrop returns the URL of a new file drop, which is unresolved if f is nil.
func (c *call) newDrop(f *file) string {
	id := uuid.NewString()
	c.installation.drops[id] = f
	return c.serviceURL("filedrop") + "/" + id + "/"
}

func (c *call) createDrop() *reply {
	location := c.newDrop(nil)
	c.writer.Header().Set("Location", location)
	return &reply{status: http.StatusCreated, root: "FileDrop", document: object{{"location", text(location)}}}
}

func (c *call) download() *reply {
	switch f, exists := c.installation.drops[c.vars["drop"]]; {
	case !exists:
		return notFound("file drop")
	case f == nil:
		return fail(http.StatusNotFound, "The file drop exists, but no file has been uploaded.")
	default:
		return &reply{status: http.StatusOK, file: f}
	}
}

func (c *call) upload() *reply {
	switch f, exists := c.installation.drops[c.vars["drop"]]; {
	case !exists:
		return notFound("file drop")
	case f != nil:
		return fail(http.StatusConflict, "A file has already been uploaded to this file drop.")
	}
	content := c.body
	switch c.mediaType() {
	case "application/octet-stream":
	case "multipart/form-data":
		var err error
		if content, err = c.filePart(); err != nil {
			return fail(http.StatusBadRequest, "The form needs a part named 'file': "+err.Error())
		}
	default:
		return fail(http.StatusUnsupportedMediaType, "A file must be application/octet-stream or multipart/form-data.")
	}
	c.installation.drops[c.vars["drop"]] = &file{"application/octet-stream", content}
	return noContent()
}

func (c *call) filePart() ([]byte, error) {
	form := http.Request{Header: c.request.Header, Body: io.NopCloser(bytes.NewReader(c.body))}
	parts, err := form.MultipartReader()
	if err != nil {
		return nil, err
	}
	for {
		part, err := parts.NextPart()
		if err != nil {
			return nil, err
		}
		if part.FormName() == "file" {
			return io.ReadAll(part)
		}
	}
}

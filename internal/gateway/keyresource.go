package gateway

import (
	"bytes"
	"encoding/json"
	"image"
	"image/draw"
	"image/png"
	"net/http"
	"slices"
	"strings"

	"github.com/pquerna/otp"

	"example.com/postern/internal/dialect"
)

const qrCodePixels = 320

// asksForKey reports whether the request follows an enrolment link of the gateway's own.
func (x *exchange) asksForKey() bool {
	return x.SignIn.ChecksCodes() && x.r.Method == http.MethodGet && strings.HasSuffix(x.r.URL.Path, dialect.KeySuffix)
}

// serveKey is the TOTP key resource: a QR code, or JSON for a client that asks for that.
func (x *exchange) serveKey() error {
	x.target = &dialect.Target{Label: dialect.KeySuffix, AnySession: true}
	if err := x.identify(x.SignIn.Skip); err != nil {
		return err
	}
	if x.leadToAccountPage() {
		return nil
	}
	uri, err := x.SignIn.KeyURI(x.r.Context(), x.r.URL.Query().Get("handle"))
	if err != nil {
		return err
	}
	contentType, render := "image/png", qrCode
	if slices.ContainsFunc(dialect.Choices(x.r.Header["Accept"]), func(c dialect.Choice) bool { return strings.HasSuffix(c.Name, "json") }) {
		contentType, render = "application/json; charset=utf-8", keyDocument
	}
	var body bytes.Buffer
	if err := render(&body, uri); err != nil {
		return err
	}
	header := http.Header{"Content-Type": {contentType}, "Referrer-Policy": {"no-referrer"}}
	x.answer(dialect.Reply{Status: http.StatusOK, Header: header, Body: body.Bytes()})
	return nil
}

func keyDocument(body *bytes.Buffer, uri string) error {
	encoder := json.NewEncoder(body)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(map[string]string{"totp-key-uri": uri})
}

// qrCode draws the white margin that scanners need, and that the library leaves out.
func qrCode(body *bytes.Buffer, uri string) error {
	key, err := otp.NewKeyFromURL(uri)
	if err != nil {
		return err
	}
	code, err := key.Image(qrCodePixels, qrCodePixels)
	if err != nil {
		return err
	}
	canvas := image.NewGray(code.Bounds().Inset(-qrCodePixels / 10))
	draw.Draw(canvas, canvas.Bounds(), image.White, image.Point{}, draw.Src)
	draw.Draw(canvas, code.Bounds(), code, image.Point{}, draw.Src)
	return png.Encode(body, canvas)
}

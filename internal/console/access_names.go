package console

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/catalog"
	"example.com/postern/internal/refusal"
)

// nameSources says where the catalog's names come from.
type nameSources struct {
	Backend           string // the product
	HasSpecifications bool
	HasLog, LogLoads  bool
	Readings          []catalog.Reading
	UnderWay, AnyRead bool
}

func (c *Console) nameSources() nameSources {
	s := nameSources{Backend: c.Site.Backend(), HasSpecifications: c.Catalog.Backend != nil, HasLog: c.Traffic != nil, Readings: c.Catalog.Readings()}
	s.LogLoads = c.Catalog.LogLoads()
	s.UnderWay = slices.ContainsFunc(s.Readings, func(reading catalog.Reading) bool { return reading.UnderWay })
	s.AnyRead = slices.ContainsFunc(s.Readings, func(reading catalog.Reading) bool { return !reading.At.IsZero() })
	return s
}

type namesForm struct {
	nameSources
	Admin, HasAccount bool
	Shortname, User   string
	Error             string
}

// Why words the failure of a reading.
func (namesForm) Why(err error) string { return sentence(err) }

var namesPage = newPage[namesForm]("access_names.html")

func (c *Console) namesForm(r *request) namesForm {
	form := namesForm{nameSources: c.nameSources(), Admin: r.viewer.Admin}
	form.HasAccount = form.HasSpecifications && c.Catalog.Backend.AsAccount != nil
	if len(form.Readings) > 0 {
		form.Shortname = form.Readings[0].Installation
	}
	return form
}

func (c *Console) showNames(r *request) error { return namesPage.show(r, c.namesForm(r)) }

func (c *Console) readSpecifications(r *request) error {
	if c.Catalog.Backend == nil {
		return errNoPage
	}
	shortname, user, password := strings.TrimSpace(r.PostFormValue("shortname")), strings.TrimSpace(r.PostFormValue("user")), r.PostFormValue("password")
	var err error
	switch {
	case user == "" && password == "":
		err = c.Catalog.Read(shortname, nil)
	case user == "" || password == "":
		err = errors.New("give both a user and a password, or neither")
	default:
		attempt := &authn.Attempt{
			Credentials: authn.Credentials{Scheme: authn.Basic, User: user, Password: password}, Address: r.viewer.Address, Site: c.Catalog.Backend.Host,
		}
		err = c.Catalog.Read(shortname, attempt)
		c.recordTypedLogin(r, attempt, shortname, err)
	}
	if err != nil {
		form := c.namesForm(r)
		form.Shortname, form.User, form.Error = shortname, user, sentence(err)
		return namesPage.showWithStatus(r, statusOfDeclined(err), form)
	}
	http.Redirect(r.w, r.Request, "/access/names", http.StatusSeeOther)
	return nil
}

func (c *Console) recordTypedLogin(r *request, attempt *authn.Attempt, shortname string, err error) {
	entry := &audit.Entry{
		Event: audit.SignIn, Verdict: audit.Allowed, User: refusal.Clip(attempt.User), By: r.viewer.Name, Scheme: string(attempt.Scheme),
		Address: attempt.Address, Site: attempt.Site, Installation: refusal.Clip(shortname), Detail: "The login was typed in the console, to read the specifications.",
	}
	if refused, wasTried := errors.AsType[*refusal.Refusal](err); wasTried {
		entry.Verdict, entry.Reason = audit.Refused, refused.Reason
	} else if err != nil {
		return
	}
	c.Audit(entry)
}

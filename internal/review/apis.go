package review

import (
	"fmt"
	"slices"
	"strings"

	"example.com/postern/internal/dialect/ledgersmb"
	"example.com/postern/internal/dialect/maconomy"
	"example.com/postern/internal/dialect/moneyworks"
	"example.com/postern/internal/dialect/restfulobjects"
	"example.com/postern/internal/spelling"
	"example.com/postern/webaccess"
)

// An api describes the names that one dialect puts to the rules.
type api struct {
	dialect     string // as a configuration names it
	title       string
	namespace   string
	panes       []string
	containers  []string                           // nil if only the server knows them
	neverAsks   webaccess.List                     // "" if it asks every list
	memberLack  func(shape, webaccess.List) string // nil if any field or action may exist
	hasServices bool
}

// maconomyAPI also has every namespace that is no other API's: customers make their own.
var maconomyAPI = &api{
	dialect: "maconomy", title: "Maconomy", namespace: "maconomy", panes: maconomy.Panes(), memberLack: maconomyLack,
	hasServices: true,
}

var allAPIs = []*api{
	maconomyAPI,
	{"ledgersmb", "LedgerSMB", "ledgersmb", ledgersmb.Panes(), ledgersmb.Containers(), webaccess.Specification, ledgerSMBLack, false},
	{"moneyworks", "MoneyWorks", "moneyworks", moneyworks.Panes(), moneyworks.Containers(), webaccess.Specification, moneyWorksLack, false},
	{"restfulobjects", "Restful Objects", "ro", restfulobjects.Panes(), nil, webaccess.Filter, flatLack, false},
}

// noSuchContainer completes a message about a container that is not among the API's.
func (a *api) noSuchContainer(container string) string {
	prefix := a.namespace + ":"
	var names []string
	for _, known := range a.containers {
		names = append(names, strings.TrimPrefix(known, prefix))
	}
	if near := spelling.Nearest(strings.TrimPrefix(container, prefix), names); near != "" {
		return fmt.Sprintf("%s has no such container; did you mean %q?", a.title, prefix+near)
	}
	return fmt.Sprintf("%s has no such container, only %s", a.title, strings.Join(names, ", "))
}

// ownerOf returns the API that a namespace belongs to, and whether it is that API's own.
func ownerOf(namespace string) (owner *api, own bool) {
	if i := slices.IndexFunc(allAPIs, func(a *api) bool { return a.namespace == namespace }); i >= 0 {
		return allAPIs[i], true
	}
	return maconomyAPI, false
}

// apisOf returns the APIs that the sites serve, or nil if any of them is not known.
func apisOf(sites []Site) (served []*api) {
	for _, site := range sites {
		i := slices.IndexFunc(allAPIs, func(a *api) bool { return a.dialect == site.Dialect })
		if i < 0 {
			return nil
		}
		if !slices.Contains(served, allAPIs[i]) {
			served = append(served, allAPIs[i])
		}
	}
	return served
}

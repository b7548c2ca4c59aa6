package threescale

import (
	"strconv"

	"github.com/keyhaul/keyhaul/internal/input"
)

// A listName is the member or element that a reply has its items in.
type listName string

const (
	applicationList     listName = "applications"
	accountList         listName = "accounts"
	userList            listName = "users"
	serviceList         listName = "services"
	applicationPlanList listName = "plans"
)

var listNames = []listName{applicationList, accountList, userList, serviceList, applicationPlanList}

// A page describes one reply.
type page struct {
	list  listName
	items int
	// The number and the totals are 0 if the list has only this page.
	number     int
	totalPages int
	totalItems int
}

// A visitor receives the items of 3scale's lists, saved or live. Nil members skip their kind.
type visitor struct {
	application     func(application) error
	account         func(account)
	user            func(user)
	service         func(service)
	applicationPlan func(applicationPlan)
	// page follows the items of each reply.
	page func(page)
}

// walk reads JSON or XML, of any number of documents in a row.
func (v visitor) walk(f *input.File) error {
	if f.Shape().Syntax == input.XML {
		return v.walkXML(f)
	}
	return v.walkJSON(f)
}

// endPage visits p, unless the document was none of the lists.
func (v visitor) endPage(p page) {
	if v.page != nil && p.list != "" {
		v.page(p)
	}
}

// parseTotal gives 0 for a total that is missing.
func parseTotal(text string) int {
	total, _ := strconv.Atoi(text)
	return total
}

// visitReferenced visits an item of any list but that of applications.
func (v visitor) visitReferenced(list listName, decode func(any) error) error {
	switch list {
	case accountList:
		return decodeAndVisit(decode, v.account)
	case userList:
		return decodeAndVisit(decode, v.user)
	case serviceList:
		return decodeAndVisit(decode, v.service)
	}
	return decodeAndVisit(decode, v.applicationPlan)
}

// decodeAndVisit also visits an item that could be decoded only in part.
func decodeAndVisit[T any](decode func(any) error, visit func(T)) error {
	var item T
	err := decode(&item)
	if visit != nil {
		visit(item)
	}
	return err
}

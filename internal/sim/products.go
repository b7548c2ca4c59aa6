package sim

import "slices"

const (
	approvalAuto   = "auto"
	approvalManual = "manual"
)

func (p *productJSON) manual() bool { return p.ApprovalType == approvalManual }

func (c *call) missingProduct(name string) *apiError {
	return notFound("API product [%s] does not exist in organization %s", name, c.orgName).
		coded("keymanagement.service.apiproduct_doesnot_exist")
}

func createProduct(c *call) (reply, *apiError) {
	var p productJSON
	if err := c.decode(&p); err != nil {
		return reply{}, err
	}
	if !productName.MatchString(p.Name) {
		return reply{}, invalid("Invalid API product name %q", p.Name)
	}
	if p.ApprovalType != approvalAuto && !p.manual() {
		return reply{}, invalid("approvalType must be %s or %s", approvalAuto, approvalManual)
	}
	if _, err := c.readAttributes(p.Attributes); err != nil {
		return reply{}, err
	}
	if _, taken := c.org.products.Get(p.Name); taken {
		return reply{}, conflict("API product %s already exists", p.Name)
	}
	now := int64JSON(c.now.UnixMilli())
	p.timesJSON = timesJSON{now, now}
	c.org.products.Set(p.Name, &p)
	return success(p)
}

func getProduct(c *call) (reply, *apiError) {
	p := c.org.product(c.path.item)
	if p == nil {
		return reply{}, c.missingProduct(c.path.item)
	}
	return success(p)
}

func listAPIProducts(c *call) (reply, *apiError) {
	start := c.query.Get("startKey")
	_, exists := c.org.products.Get(start)
	if err := c.checkStartKey(exists); err != nil {
		return reply{}, err
	}
	space, name, value := c.query.Get("space"), c.query.Get("attributename"), c.query.Get("attributevalue")
	hasAttribute := func(a attributeJSON) bool { return a.Name == name && a.Value != nil && *a.Value == value }
	page := take(from(&c.org.products, start), c.pageSize("count", maxPage), func(p *productJSON) bool {
		return (space == "" || p.Space == space) && (name == "" || slices.ContainsFunc(p.Attributes, hasAttribute))
	})
	if !c.flag("expand") {
		page = show(page, func(p *productJSON) *productJSON { return &productJSON{Name: p.Name} })
	}
	return success(struct {
		Products []*productJSON `json:"apiProduct,omitempty"`
	}{page})
}

package sim

import "slices"

const (
	approvalAuto   = "auto"
	approvalManual = "manual"
)

func (p *productJSON) isManual() bool { return p.ApprovalType == approvalManual }

func (c *call) missingProduct(name string) *apiError {
	return notFound("API product [%s] does not exist in organization %s", name, c.orgName).
		withApigeeCode("keymanagement.service.apiproduct_doesnot_exist")
}

// lookUpProducts finds the products that a body names.
func (c *call) lookUpProducts(names []string) ([]*productJSON, *apiError) {
	var found []*productJSON
	for _, name := range names {
		product := c.org.product(name)
		if product == nil {
			if c.quirks.UnknownProduct404 {
				return nil, c.missingProduct(name)
			}
			return nil, invalid("API product [%s] does not exist in organization %s", name, c.orgName)
		}
		found = append(found, product)
	}
	return found, nil
}

func createProduct(c *call) (reply, *apiError) {
	var product productJSON
	if err := c.decode(&product); err != nil {
		return reply{}, err
	}
	if !productNamePattern.MatchString(product.Name) {
		return reply{}, invalid("Invalid API product name %q", product.Name)
	}
	if product.ApprovalType != approvalAuto && !product.isManual() {
		return reply{}, invalid("approvalType must be %s or %s", approvalAuto, approvalManual)
	}
	if _, err := c.readAttributes(product.Attributes); err != nil {
		return reply{}, err
	}
	if _, taken := c.org.products.Get(product.Name); taken {
		return reply{}, conflict("API product %s already exists", product.Name)
	}

	now := c.now.UnixMilli()
	product.timesJSON = encodeTimes(now, now)
	c.org.products.Set(product.Name, &product)
	return success(product)
}

func getProduct(c *call) (reply, *apiError) {
	p := c.org.product(c.path.item)
	if p == nil {
		return reply{}, c.missingProduct(c.path.item)
	}
	return success(p)
}

func listProducts(c *call) (reply, *apiError) {
	start := c.query.Get("startKey")
	_, startExists := c.org.products.Get(start)
	if err := c.checkStartKey(startExists); err != nil {
		return reply{}, err
	}

	page := take(ascendFrom(&c.org.products, start), c.pageSize("count", maxPage), c.productFilter())
	if !c.isTrue("expand") {
		page = mapSlice(page, func(p *productJSON) *productJSON { return &productJSON{Name: p.Name} })
	}
	return success(productListJSON{Products: page})
}

func (c *call) productFilter() func(*productJSON) bool {
	space := c.query.Get("space")
	name := c.query.Get("attributename")
	value := c.query.Get("attributevalue")
	isWanted := func(a attributeJSON) bool {
		hasValue := a.Value != nil && *a.Value == value
		return a.Name == name && hasValue
	}
	return func(p *productJSON) bool {
		if space != "" && p.Space != space {
			return false
		}
		return name == "" || slices.ContainsFunc(p.Attributes, isWanted)
	}
}

package threescale

import (
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

// An xmlReader decodes one file.
type xmlReader struct {
	*xml.Decoder
	file *input.File
}

// explain replaces a syntax error, which quotes the text and so perhaps a key.
func (x xmlReader) explain(err error) error {
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return x.file.Errorf(syntax.Line, "the XML is cut off or not valid; copy or export it again")
	}
	return err
}

func (x xmlReader) line() int {
	line, _ := x.InputPos()
	return line
}

func (v visitor) walkXML(f *input.File) error {
	text, err := f.Reader()
	if err != nil {
		return err
	}
	defer text.Close()
	reader := xmlReader{Decoder: xml.NewDecoder(text), file: f}
	// The text is UTF-8 by now, whatever it declares.
	reader.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }

	var current page
	for {
		token, err := reader.Token()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return reader.explain(err)
		}

		switch element := token.(type) {
		case xml.StartElement:
			if err := v.startElement(reader, element, &current); err != nil {
				return err
			}
		case xml.EndElement:
			// Items are decoded whole, so this is the end of a list.
			v.endPage(current)
			current = page{}
		}
	}
}

// startElement begins a page, or visits an item of the current one.
func (v visitor) startElement(reader xmlReader, element xml.StartElement, current *page) error {
	name := listName(element.Name.Local)
	if current.list == "" && slices.Contains(listNames, name) {
		current.begin(element)
		return nil
	}

	// An item is named as its list is, less the "s". Only an application may stand alone.
	list := cmp.Or(current.list, applicationList)
	if name+"s" != list {
		return reader.file.Errorf(reader.line(), "the XML is not a list of 3scale's")
	}
	current.items++
	return v.visitXML(list, reader, element)
}

// begin takes the page's list and totals from its root element.
func (p *page) begin(root xml.StartElement) {
	p.list = listName(root.Name.Local)
	for _, attribute := range root.Attr {
		switch attribute.Name.Local {
		case "current_page":
			p.number = parseTotal(attribute.Value)
		case "total_pages":
			p.totalPages = parseTotal(attribute.Value)
		case "total_entries":
			p.totalItems = parseTotal(attribute.Value)
		}
	}
}

// An xmlApplication has its custom fields in an element of their own.
type xmlApplication struct {
	application
	Extra struct {
		Fields []struct {
			XMLName xml.Name
			Value   string `xml:",chardata"`
		} `xml:",any"`
	} `xml:"extra_fields"`
}

func (v visitor) visitXML(list listName, reader xmlReader, start xml.StartElement) error {
	decode := func(into any) error { return reader.explain(reader.DecodeElement(into, &start)) }
	if list != applicationList {
		return v.visitReferenced(list, decode)
	}

	var item xmlApplication
	item.origin = sources.Origin{File: reader.file.Name, Line: reader.line()}
	if err := decode(&item); err != nil {
		return err
	}
	if v.application == nil {
		return nil
	}
	item.customFields = map[string]string{}
	for _, field := range item.Extra.Fields {
		item.customFields[field.XMLName.Local] = field.Value
	}
	return v.application(item.application)
}

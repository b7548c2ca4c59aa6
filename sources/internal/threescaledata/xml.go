package threescaledata

import (
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

// xmlReader turns the decoder's errors, which quote the text, into the file's.
type xmlReader struct {
	*xml.Decoder
	file *input.File
}

func (x xmlReader) explain(err error) error {
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return x.file.Errorf(syntax.Line, "the XML is cut off or not valid; copy or export it again")
	}
	return err
}

func (v Visitor) walkXML(f *input.File) error {
	text, err := f.Reader()
	if err != nil {
		return err
	}
	defer text.Close()
	x := xmlReader{xml.NewDecoder(text), f}
	// The text is UTF-8 by now, whatever it declares.
	x.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	var page Page
	totals := map[string]string{}
	for {
		token, err := x.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return x.explain(err)
		}
		switch element := token.(type) {
		case xml.EndElement:
			v.endPage(page, totals["total_pages"], totals["total_entries"])
			page, totals = Page{}, map[string]string{}
		case xml.StartElement:
			list := element.Name.Local + "s"
			switch {
			case page.List == "" && slices.Contains(lists, element.Name.Local):
				page.List = element.Name.Local
				for _, attribute := range element.Attr {
					totals[attribute.Name.Local] = attribute.Value
				}
			case list == cmp.Or(page.List, "applications"):
				page.Entries++
				err = v.visitXML(list, x, element)
			default:
				line, _ := x.InputPos()
				err = f.Errorf(line, "the XML is not a list of 3scale's")
			}
		}
		if err != nil {
			return err
		}
	}
}

func (v Visitor) visitXML(list string, x xmlReader, start xml.StartElement) error {
	decode := func(into any) error { return x.explain(x.DecodeElement(into, &start)) }
	if list != "applications" {
		return v.visitOther(list, decode)
	}
	line, _ := x.InputPos()
	var a struct {
		Application
		Extra struct {
			Fields []struct {
				XMLName xml.Name
				Value   string `xml:",chardata"`
			} `xml:",any"`
		} `xml:"extra_fields"`
	}
	if err := decode(&a); err != nil || v.Application == nil {
		return err
	}
	a.Origin, a.Custom = sources.Origin{File: x.file.Name, Line: line}, map[string]string{}
	for _, field := range a.Extra.Fields {
		a.Custom[field.XMLName.Local] = field.Value
	}
	return v.Application(a.Application)
}

package input

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
)

// The names that Excel gives the parts. Only the first is fixed: the relations may give the others any.
const (
	rootRelationsPart = "_rels/.rels"
	mainPart          = "xl/workbook.xml"
	relationsPart     = "xl/_rels/workbook.xml.rels"
	stylesPart        = "xl/styles.xml"
)

var (
	errNoWorkbook       = errors.New("the file is a zip archive but no .xlsx workbook; unpack it, or save it as .xlsx or CSV")
	errWorkbookChecksum = errors.New("the workbook is damaged: a part of it fails its checksum; save or copy it again")
)

func errMissingPart(content string) error {
	return fmt.Errorf("the workbook is damaged: it lacks the part that holds %s; save or copy it again", content)
}

// A workbookArchive is the zip file that a workbook is stored as.
type workbookArchive struct {
	packed []byte
	// files are by their names in lower case.
	files map[string]*zip.File
}

// openArchive opens the archive, if it is within the limits.
func openArchive(packed []byte) (workbookArchive, error) {
	index, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		return workbookArchive{}, errDamagedWorkbook
	}

	archive := workbookArchive{packed: packed, files: map[string]*zip.File{}}
	var unpackedSize int64
	for _, part := range index.File {
		archive.files[strings.ToLower(partName("", part.Name))] = part
		// The zip reader holds each part to the size that it declares.
		unpackedSize += int64(min(part.UncompressedSize64, maxWorkbook+1))
	}
	if unpackedSize > maxWorkbook || packedTooWell(int64(len(packed)), unpackedSize) {
		return workbookArchive{}, fmt.Errorf(
			"the workbook unpacks past the limit of %d GiB, or of %d times its size; save the sheet as CSV",
			maxWorkbook>>30, maxPackingRatio)
	}
	return archive, nil
}

// file returns nil for a name that the archive lacks.
func (a workbookArchive) file(name string) *zip.File { return a.files[strings.ToLower(name)] }

// partName gives the name in the archive of a target, which counts from folder unless it is absolute.
func partName(folder, target string) string {
	target = strings.ReplaceAll(target, `\`, "/")
	if name, absolute := strings.CutPrefix(target, "/"); absolute {
		return name
	}
	return path.Join(folder, target)
}

// workbookParts are the files that a workbook is read from.
type workbookParts struct {
	main *zip.File
	// These three may be nil.
	relations, styles, sharedStrings *zip.File
	// byID holds the sheets, among others. These have not been verified.
	byID map[string]*zip.File
}

// findParts follows the relations from the archive's root, and verifies what it finds.
func (a workbookArchive) findParts() (workbookParts, error) {
	mainName, err := a.mainPartName()
	if err != nil {
		return workbookParts{}, err
	}
	relations, err := a.relationsOf(mainName)
	if err != nil {
		return workbookParts{}, err
	}

	parts := workbookParts{
		main:      a.file(mainName),
		relations: a.file(relationsName(mainName)),
		styles:    a.file(stylesPart),
		byID:      map[string]*zip.File{},
	}
	for _, relation := range relations {
		part := a.file(relation.Target)
		parts.byID[relation.ID] = part
		switch relation.kind() {
		case "sharedStrings":
			parts.sharedStrings = part
		case "styles":
			// Some writers list styles that they never write. But if the name is still in the file, the archive's
			// index, which has no checksum, is damaged, and a key shown as 00123 would be read as 123.
			if part == nil && bytes.Contains(a.packed, []byte(relation.Target)) {
				return workbookParts{}, errMissingPart("the formats of its cells")
			}
			parts.styles = part
		}
	}
	return parts, verifyParts(parts.main, parts.styles, parts.sharedStrings)
}

func (a workbookArchive) mainPartName() (string, error) {
	if a.file(mainPart) != nil {
		return mainPart, nil
	}
	roots, err := a.relationsOf("")
	if err != nil {
		return "", err
	}
	for _, root := range roots {
		// The main part of an .xlsb workbook is not XML.
		if root.kind() != "officeDocument" || !strings.EqualFold(path.Ext(root.Target), ".xml") {
			continue
		}
		relations, err := a.relationsOf(root.Target)
		if err != nil {
			return "", err
		}
		hasSheet := slices.ContainsFunc(relations, func(r relation) bool { return r.kind() == "worksheet" })
		if !hasSheet {
			continue
		}
		if a.file(root.Target) == nil {
			return "", errMissingPart("the list of its sheets")
		}
		return root.Target, nil
	}
	return "", errNoWorkbook
}

// A relation gives one of the workbook's parts the id by which others refer to it.
type relation struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

func (r relation) kind() string { return path.Base(r.Type) }

func relationsName(part string) string {
	folder, base := path.Split(part)
	return folder + "_rels/" + base + ".rels"
}

// relationsOf returns the relations of a part, or for "" those of the archive. Each Target is a name in the archive.
func (a workbookArchive) relationsOf(name string) ([]relation, error) {
	part := a.file(relationsName(name))
	if part == nil {
		return nil, nil
	}
	if err := verifyParts(part); err != nil {
		return nil, err
	}
	r, err := part.Open()
	if err != nil {
		return nil, errDamagedWorkbook
	}
	defer r.Close()

	var document struct {
		Relations []relation `xml:"Relationship"`
	}
	if err := xml.NewDecoder(io.LimitReader(r, maxWorkbookLayout)).Decode(&document); err != nil {
		return nil, errDamagedWorkbook
	}
	for i, relation := range document.Relations {
		document.Relations[i].Target = partName(path.Dir(name), relation.Target)
	}
	return document.Relations, nil
}

// verifyParts reads each part that is not nil to its end, since only there is its checksum compared.
// A parser may stop before that, or meet the damage first and take it for something else.
func verifyParts(parts ...*zip.File) error {
	for _, part := range parts {
		if part == nil {
			continue
		}
		r, err := part.Open()
		if err != nil {
			return errDamagedWorkbook
		}
		_, err = io.Copy(io.Discard, r)
		_ = r.Close()
		if err != nil {
			return errWorkbookChecksum
		}
	}
	return nil
}

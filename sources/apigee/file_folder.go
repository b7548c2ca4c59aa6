package apigee

import (
	"path/filepath"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

// absolutePath is empty for a stream.
func absolutePath(f *input.File) string {
	if f.Path == "" {
		return ""
	}
	path, _ := filepath.Abs(f.Path) // which is empty if it fails
	return path
}

// parentFolders returns the names of the file's folder and of the one above it.
func parentFolders(f *input.File) (parent, grandparent string) {
	path := absolutePath(f)
	if path == "" {
		return "", ""
	}
	folder := filepath.Dir(path)
	return filepath.Base(folder), filepath.Base(filepath.Dir(folder))
}

// folderOwner returns the owner of a file that apigee-migrate-tool has saved as apps/OWNER/APP.
func folderOwner(f *input.File) ownerRef {
	parent, grandparent := parentFolders(f)
	switch {
	case !strings.EqualFold(grandparent, "apps"):
		return ownerRef{}
	case strings.Contains(parent, "@"):
		return developerRef(parent)
	}
	return groupRef(parent)
}

// companionsOf names the files that may tell of the owners and apps in f, relative to its folder.
func companionsOf(f *input.File) []string {
	names := []string{"developers.json", "developer.json", "appgroups.json", "appGroups.json", "companies.json"}
	if f.Shape().Syntax != input.JSON {
		return append(names, "devs.csv")
	}
	if isMaven(f) {
		return append(names, "developerApps.json", "appGroupApps.json")
	}
	if assessmentFolder(f) == "apps" {
		return append(names, filepath.Join("..", "..", "export_data.json"))
	}

	owner := folderOwner(f)
	switch owner.kind {
	case sources.Developer:
		return []string{filepath.Join("..", "..", "devs", owner.name)}
	case sources.AppGroup:
		company := filepath.Join("..", "..", "companies", owner.name)
		return append(names, filepath.Join(company, "company"), filepath.Join(company, "developers"))
	}
	return names
}

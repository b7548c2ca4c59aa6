package e2e

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const (
	module  = "github.com/keyhaul/keyhaul/"
	apiFile = "testdata/api.txt"
)

var extendAPI = flag.Bool("extend-api", false, "add newly exported names to "+apiFile)

// Programs are written against what is exported outside internal, so the list of it may only grow.
func TestExportedAPIOnlyGrows(t *testing.T) {
	t.Parallel()
	content, err := os.ReadFile(apiFile)
	if err != nil {
		t.Fatal(err)
	}
	released := strings.FieldsFunc(string(content), func(r rune) bool { return r == '\n' })
	current := describeAPI(publicPackages(t))

	for _, line := range released {
		if !slices.Contains(current, line) {
			t.Errorf("this is released, and is now gone or changed:\n\t%s", line)
		}
	}
	added := slices.DeleteFunc(current, func(line string) bool { return slices.Contains(released, line) })
	if len(added) == 0 {
		return
	}
	if !*extendAPI {
		t.Fatalf("these are new; unexport them, or promise them for good with -extend-api:\n\t%s", strings.Join(added, "\n\t"))
	}
	all := slices.Concat(released, added)
	slices.Sort(all)
	if err := os.WriteFile(apiFile, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
		t.Fatal(err)
	}
}

// publicPackages loads the packages that another module can import, as the compiler sees them.
func publicPackages(t *testing.T) (public []*types.Package) {
	list := exec.Command("go", "list", "-export", "-f", "{{.ImportPath}} {{.Name}} {{.Export}}", module+"...")
	list.Stderr = os.Stderr
	output, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	exportFiles := map[string]string{}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(exportFiles[path])
	})
	for line := range strings.Lines(string(output)) {
		fields := strings.SplitN(strings.TrimSuffix(line, "\n"), " ", 3)
		path, name, exportFile := fields[0], fields[1], fields[2]
		onlyTests := exportFile == ""
		if onlyTests || name == "main" || strings.Contains(path, "/internal/") {
			continue
		}
		exportFiles[path] = exportFile
		pkg, err := compiled.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		public = append(public, pkg)
	}
	return public
}

var qualifiedName = regexp.MustCompile(`[\w./]+\.\w+`)

// describeAPI gives a line for each exported name, field and method.
func describeAPI(packages []*types.Package) (lines []string) {
	// A type that moves to another package behind an alias is still the same type to its users.
	aliasOf := map[string]string{}
	for _, pkg := range packages {
		for _, name := range pkg.Scope().Names() {
			object := pkg.Scope().Lookup(name)
			if !object.Exported() {
				continue
			}
			lines = append(lines, describeObject(object)...)
			if declared, isType := object.(*types.TypeName); isType && declared.IsAlias() {
				aliasOf[typeName(types.Unalias(object.Type()))] = typeName(object.Type())
			}
		}
	}
	for i, line := range lines {
		lines[i] = qualifiedName.ReplaceAllStringFunc(line, func(name string) string {
			if alias, hasAlias := aliasOf[name]; hasAlias {
				return alias
			}
			return name
		})
	}
	return lines
}

func describeObject(object types.Object) []string {
	name := packageName(object.Pkg()) + "." + object.Name()
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("%s const %s = %s", name, typeName(object.Type()), object.Val().ExactString())}
	case *types.Func:
		return []string{name + " " + signature(object)}
	case *types.TypeName:
		return describeType(name, types.Unalias(object.Type()))
	}
	return []string{name + " var " + typeName(object.Type())}
}

func describeType(name string, declared types.Type) (lines []string) {
	if structure, isStruct := declared.Underlying().(*types.Struct); isStruct {
		lines = append(lines, name+" type struct")
		lines = append(lines, describeFields(name, structure)...)
	} else {
		// An interface stands on one line, since a further method would break its implementations.
		lines = append(lines, name+" type "+typeName(declared.Underlying()))
	}
	if types.Comparable(declared) {
		lines = append(lines, name+" is comparable")
	}
	onValue := types.NewMethodSet(declared)
	for selection := range types.NewMethodSet(types.NewPointer(declared)).Methods() {
		method := selection.Obj().(*types.Func)
		if !method.Exported() {
			continue
		}
		receiver := "pointer"
		if onValue.Lookup(method.Pkg(), method.Name()) != nil {
			receiver = "value"
		}
		lines = append(lines, fmt.Sprintf("%s %s method %s %s", name, receiver, method.Name(), signature(method)))
	}
	return lines
}

func describeFields(name string, structure *types.Struct) (lines []string) {
	for i := range structure.NumFields() {
		field := structure.Field(i)
		if !field.Exported() {
			continue
		}
		kind := "field"
		if field.Embedded() {
			kind = "embedded"
		}
		line := fmt.Sprintf("%s %s %s %s %s", name, kind, field.Name(), typeName(field.Type()), structure.Tag(i))
		lines = append(lines, strings.TrimSpace(line))
	}
	return lines
}

// signature leaves out the names of parameters and results, on which no caller depends.
func signature(function *types.Func) string {
	unnamed := func(tuple *types.Tuple) *types.Tuple {
		var variables []*types.Var
		for variable := range tuple.Variables() {
			variables = append(variables, types.NewParam(token.NoPos, nil, "", variable.Type()))
		}
		return types.NewTuple(variables...)
	}
	full := function.Signature()
	return typeName(types.NewSignatureType(nil, nil, nil, unnamed(full.Params()), unnamed(full.Results()), full.Variadic()))
}

func typeName(t types.Type) string { return types.TypeString(t, packageName) }

func packageName(pkg *types.Package) string { return strings.TrimPrefix(pkg.Path(), module) }

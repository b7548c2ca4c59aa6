package jobfile

import (
	"os"
	"regexp"
	"strings"
)

// shellWord matches a quoted or a bare word of a shell command. A redirection keeps its ">", and so names no file.
var shellWord = regexp.MustCompile(`>+\s*\S+|"[^"]*"|'[^']*'|[^\s"'<>|;&()=]+`)

// TokenFiles returns the files that the token command names, such as its script.
func (t Target) TokenFiles() []string { return t.tokenFilesFrom(t.TokenDir) }

func (t Target) tokenFilesFrom(dir string) []string {
	var files []string
	for _, word := range shellWord.FindAllString(t.TokenCommand, -1) {
		path := anchored(dir, strings.Trim(word, `"'`))
		info, err := os.Stat(path)
		if err == nil && info.Mode().IsRegular() {
			files = append(files, path)
		}
	}
	return files
}

// findTokenDir has the token command run in dir, if that has files of it which the working folder lacks.
func (t *Target) findTokenDir(dir string) {
	t.TokenDir = ""
	if len(t.tokenFilesFrom(dir)) > len(t.tokenFilesFrom(".")) {
		t.TokenDir = dir
	}
}

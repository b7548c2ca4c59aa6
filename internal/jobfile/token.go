package jobfile

import (
	"cmp"
	"os"
	"regexp"
	"strings"
)

// A TokenCommand is a shell command that prints an access token, for the target or for a live source.
type TokenCommand struct {
	Command string `yaml:"token_command,omitempty"`
	// CommandDir is where it runs. Empty means the working folder.
	CommandDir string `yaml:"-"`
}

// shellWord matches a quoted or a bare word of a shell command. A redirection keeps its ">", and so names no file.
var shellWord = regexp.MustCompile(`>+\s*\S+|"[^"]*"|'[^']*'|[^\s"'<>|;&()=]+`)

// TokenFiles returns the files that the token command names, such as its script.
func (t TokenCommand) TokenFiles() []string { return t.tokenFilesFrom(t.CommandDir) }

func (t TokenCommand) tokenFilesFrom(dir string) []string {
	var files []string
	for _, word := range shellWord.FindAllString(t.Command, -1) {
		path := anchored(dir, strings.Trim(word, `"'`))
		info, err := os.Stat(path)
		if err == nil && info.Mode().IsRegular() {
			files = append(files, path)
		}
	}
	return files
}

// findTokenDir has the token command run in dir, if that has files of it which the working folder lacks.
func (t *TokenCommand) findTokenDir(dir string) {
	t.CommandDir = ""
	if len(t.tokenFilesFrom(dir)) > len(t.tokenFilesFrom(".")) {
		t.CommandDir = dir
	}
}

// dirToSave is the command's folder as an absolute path, or empty if there is no command.
func (t TokenCommand) dirToSave(workingDir string) string {
	if t.Command == "" {
		return ""
	}
	return anchored(workingDir, cmp.Or(t.CommandDir, "."))
}

// restoreDir takes what dirToSave gave.
func (t *TokenCommand) restoreDir(saved, checkpointDir string) {
	t.CommandDir = saved
	// Older settings name no folder, and a job may have moved along with its checkpoint.
	if _, err := os.Stat(saved); err != nil {
		t.findTokenDir(checkpointDir)
	}
}

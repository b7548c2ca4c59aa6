package jobfile

import (
	"os"
	"path/filepath"

	"gopkg.in/yaml.v3"
)

// savedJob is a job as the checkpoint holds it: a job file, and what only a run can know.
type savedJob struct {
	Job            `yaml:",inline"`
	File           string            `yaml:"job_file,omitempty"`
	FileDigests    map[string]string `yaml:"job_file_digests,omitempty"`
	TokenDir       string            `yaml:"token_dir,omitempty"`
	SourceTokenDir string            `yaml:"source_token_dir,omitempty"`
}

// Saved is j as YAML for the checkpoint, which means the same in any folder.
func (j Job) Saved() (string, error) {
	dir, err := WorkingDir()
	if err != nil {
		return "", err
	}
	j.Anchor(dir)
	j.Version = Version
	j.Checkpoint = ""

	saved := savedJob{Job: j, File: anchored(dir, j.File), FileDigests: j.FileDigests}
	saved.TokenDir = j.Target.dirToSave(dir)
	saved.SourceTokenDir = j.Source.dirToSave(dir)
	data, err := yaml.Marshal(saved)
	return string(data), err
}

// ParseSaved lays what Saved gave over j. dir is the checkpoint's folder.
func (j *Job) ParseSaved(settings, dir string) error {
	saved := savedJob{Job: *j}
	if err := decode([]byte(settings), &saved); err != nil {
		return err
	}
	*j = saved.Job
	j.File = saved.File
	j.FileDigests = saved.FileDigests
	j.Target.restoreDir(saved.TokenDir, dir)
	j.Source.restoreDir(saved.SourceTokenDir, dir)
	return nil
}

// WorkingDir is the working folder without links, as a path's ".." counts from that.
func WorkingDir() (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(dir)
}

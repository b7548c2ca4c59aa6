package main

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/keyhaul/keyhaul/internal/jobfile"
)

// locate gives the absolute path, without links, at which a file is or would be created.
func locate(path string) string {
	const maxLinks = 40
	dir, _ := jobfile.WorkingDir()
	for range maxLinks {
		if !filepath.IsAbs(path) {
			path = dir + "/" + path // Join would take "link/.." for "."
		}
		parent, name := filepath.Split(path)
		var err error
		dir, err = filepath.EvalSymlinks(parent)
		if err != nil {
			break
		}
		path = filepath.Join(dir, name)
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		path = target
	}
	return filepath.Clean(path)
}

// sameFile compares the places too, since a file such as the checkpoint may not exist yet.
func sameFile(a, b string) bool {
	if locate(a) == locate(b) {
		return true
	}
	info, err := os.Stat(a)
	return err == nil && isFile(b, info)
}

// isFile reports whether path leads to this file. A nil file is at no path.
func isFile(path string, file fs.FileInfo) bool {
	info, err := os.Stat(path)
	return err == nil && os.SameFile(info, file)
}

// redirectedFile returns the regular file behind a standard stream, or nil.
func redirectedFile(stream any) fs.FileInfo {
	file, ok := stream.(*os.File)
	if !ok {
		return nil
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	return info
}

func fileExists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// hasContent reports whether path is a regular file that is not empty.
func hasContent(path string) bool {
	info, err := os.Stat(path)
	isRegular := err == nil && info.Mode().IsRegular()
	return isRegular && info.Size() > 0
}

// head returns the start of a regular file, which tells its kind, or nothing.
func head(path string) string {
	const size = 1024
	if !hasContent(path) {
		return ""
	}
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	start, _ := io.ReadAll(io.LimitReader(file, size))
	return string(start)
}

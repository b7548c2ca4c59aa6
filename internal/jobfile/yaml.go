package jobfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/keyhaul/keyhaul/internal/input"
)

// UnmarshalYAML implements yaml.Unmarshaler.
func (l *List) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		*l = List{node.Value}
		return nil
	}
	return node.Decode((*[]string)(l))
}

// UnmarshalYAML lets "source: FILE" stand for "source: {inputs: FILE}". It has
// the older signature, the only one under which unknown fields stay errors.
func (s *Source) UnmarshalYAML(decode func(any) error) error {
	var inputs List
	if err := decode(&inputs); err == nil {
		s.Inputs = inputs
		return nil
	}
	// This type lacks the method, which would otherwise call itself.
	type source Source
	return decode((*source)(s))
}

// maxFileSize is the largest job file, in bytes.
const maxFileSize = 16 << 20

// Load lays the file at path over j. Paths in it count from its own folder.
func (j *Job) Load(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("job file: %w", err)
	}
	defer file.Close()
	before := *j
	if err := j.read(file); err != nil {
		return fmt.Errorf("job file %s: %w", path, err)
	}
	j.File = path
	j.Anchor(filepath.Dir(path))
	if j.Target.Command != before.Target.Command {
		j.Target.findTokenDir(filepath.Dir(path))
	}
	if j.Source.Command != before.Source.Command {
		j.Source.findTokenDir(filepath.Dir(path))
	}
	return nil
}

func (j *Job) read(file io.Reader) error {
	data, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return err
	}
	if len(data) > maxFileSize {
		return errors.New("it is larger than 16 MiB; keys belong in a source, not in the job file")
	}

	// Editors on Windows save in the same encodings as a source may have.
	text, err := input.FromText("", string(data)).ReadAll()
	if err != nil {
		// The reader's own error advises --encoding, which is only for a source.
		return errors.New("its encoding is none of UTF-8, UTF-16 and Windows-1252, or a mix of them; save it as UTF-8")
	}
	return j.Parse(text)
}

// Parse lays YAML over j.
func (j *Job) Parse(data []byte) error { return decode(data, j) }

func decode(data []byte, into any) error {
	// A newer file is told apart first: its unknown fields are not typos.
	var header struct{ Version int }
	if err := yaml.Unmarshal(data, &header); err == nil && header.Version > Version {
		return fmt.Errorf("it has version %d, and this keyhaul reads up to %d; upgrade keyhaul", header.Version, Version)
	}

	decoder := yaml.NewDecoder(bytes.NewReader(data))
	decoder.KnownFields(true)
	if err := decoder.Decode(into); err != nil {
		return explainDecodeError(err)
	}
	var second yaml.Node
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) {
		return errors.New("it holds more than one YAML document; keep one")
	}
	return nil
}

var (
	unknownField = regexp.MustCompile(`field (.*) not found in type \S+`)
	wrongType    = regexp.MustCompile(`cannot unmarshal .* into \S+`)
)

// explainDecodeError rewords the decoder's errors. They name Go types, and quote values, which may be misplaced secrets.
func explainDecodeError(err error) error {
	if errors.Is(err, io.EOF) {
		return errors.New("it is empty")
	}
	mismatch, ok := errors.AsType[*yaml.TypeError](err)
	if !ok {
		return err
	}
	message := strings.Join(mismatch.Errors, "; ")
	message = unknownField.ReplaceAllString(message, `unknown field "$1"`)
	message = wrongType.ReplaceAllString(message, "this value has the wrong form")
	return fmt.Errorf("%s; docs/job-file.md lists the fields", message)
}

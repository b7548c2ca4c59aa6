package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"
)

// A plainFormat is the --format of a command that writes only text or JSON.
type plainFormat struct{ name string }

type plainReport interface {
	WriteText(io.Writer) error
	WriteJSON(io.Writer) error
}

func addPlainFormatFlag(cmd *cobra.Command) *plainFormat {
	f := &plainFormat{}
	cmd.Flags().StringVar(&f.name, "format", "text", "write the result in this `FORMAT`: text or json")
	return f
}

func (f *plainFormat) check() error {
	if f.name != "text" && f.name != "json" {
		return errors.New("--format must be text or json")
	}
	return nil
}

func (f *plainFormat) write(w io.Writer, result plainReport) error {
	write := result.WriteText
	if f.name == "json" {
		write = result.WriteJSON
	}
	if err := write(w); err != nil {
		return fmt.Errorf("the command ran, but its result could not be written: %w", err)
	}
	return nil
}

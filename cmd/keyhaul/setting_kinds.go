package main

import (
	"errors"
	"fmt"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/jobfile"
)

// A setting is one field of a job, and the flag and environment variable that set it.
type setting struct {
	flag, usage string
	// set takes every value that the flag was given.
	set func(values []string) error
	// get gives values that set would take: those of each entry for a map, and otherwise those of the entry "".
	get func() entries
	// isSwitch marks a flag that needs no value.
	isSwitch bool
}

type entries map[string][]string

// A settingGroup gives settings that point into the job.
type settingGroup = func(*jobfile.Job) []setting

// last picks the value that counts when a flag is repeated.
func last(values []string) string { return values[len(values)-1] }

func parseFloat(value string) (float64, error) { return strconv.ParseFloat(value, 64) }

func text(flag string, field *string, usage string) setting {
	set := func(values []string) error {
		*field = last(values)
		return nil
	}
	get := func() entries { return entries{"": {*field}} }
	return setting{flag: flag, usage: usage, set: set, get: get}
}

func toggle(flag string, field *bool, usage string) setting {
	set := func(values []string) error {
		on, err := strconv.ParseBool(last(values))
		if err != nil {
			return errors.New("must be true or false")
		}
		*field = on
		return nil
	}
	get := func() entries { return entries{"": {strconv.FormatBool(*field)}} }
	return setting{flag: flag, usage: usage, set: set, get: get, isSwitch: true}
}

func positive[N ~int | ~int64 | ~float64](flag string, field *N, parse func(string) (N, error), usage string) setting {
	set := func(values []string) error {
		number, err := parse(last(values))
		if err == nil && number > 0 {
			*field = number
			return nil
		}
		if _, isDuration := any(field).(*time.Duration); isDuration {
			return errors.New("must be a duration above 0, such as 30s or 2m")
		}
		return errors.New("must be a number above 0")
	}
	get := func() entries {
		if *field == 0 {
			return nil
		}
		return entries{"": {fmt.Sprint(*field)}}
	}
	return setting{flag: flag, usage: usage, set: set, get: get}
}

// list replaces the job file's list with the flag's values.
func list(flag string, field *jobfile.List, usage string) setting {
	set := func(values []string) error {
		*field = values
		return nil
	}
	get := func() entries { return entries{"": *field} }
	return setting{flag: flag, usage: usage, set: set, get: get}
}

// pairs adds the flag's NAME=VALUE pairs to those of the job file.
func pairs(flag string, field *map[string]string, usage string) setting {
	set := func(values []string) error { return addPairs(field, values) }
	get := func() entries {
		all := entries{}
		for name, value := range *field {
			all[name] = []string{name + "=" + value}
		}
		return all
	}
	return setting{flag: flag, usage: usage, set: set, get: get}
}

var errNoPair = errors.New("needs two parts with = between them")

func addPairs(into *map[string]string, values []string) error {
	if *into == nil {
		*into = map[string]string{}
	}
	for _, pair := range values {
		name, value, found := strings.Cut(pair, "=")
		if name == "" || !found {
			return errNoPair
		}
		(*into)[name] = value
	}
	return nil
}

// productMap takes OLD=NEW pairs. Those for one OLD add up, and replace what the job file has for it.
func productMap(flag string, field *map[string]jobfile.List, usage string) setting {
	set := func(values []string) error {
		given := map[string]jobfile.List{}
		for _, pair := range values {
			// The old name is the gateway's, and may hold anything. The new one holds no "=".
			at := strings.LastIndex(pair, "=")
			if at < 1 {
				return errNoPair
			}
			oldName, newName := pair[:at], pair[at+1:]
			given[oldName] = append(given[oldName], newName)
		}

		if *field == nil {
			*field = map[string]jobfile.List{}
		}
		maps.Copy(*field, given)
		return nil
	}
	get := func() entries {
		all := entries{}
		for oldName, newNames := range *field {
			if len(newNames) == 0 {
				newNames = jobfile.List{""}
			}
			for _, newName := range newNames {
				all[oldName] = append(all[oldName], oldName+"="+newName)
			}
		}
		return all
	}
	return setting{flag: flag, usage: usage, set: set, get: get}
}

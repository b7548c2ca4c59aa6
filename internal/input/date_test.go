package input

import (
	"errors"
	"testing"
	"time"
)

func TestDateForms(t *testing.T) {
	for want, forms := range map[string][]string{
		"0001-01-01T00:00:00Z": {"", " ", "-1", "Never", "none", "NULL", "infinity"},
		"2035-12-31T00:00:00Z": {
			"2035-12-31", "2035/12/31", "2035.12.31", "20351231", "31/12/2035", "12/31/2035", "31.12.2035", "12/31/35",
			"31 Dec 2035", "31-DEC-35", "December 31, 2035", "Monday, December 31st 2035", "2035 Dec 31", "12/31/2035 12:00 AM",
		},
		"2035-12-31T14:30:05Z": {
			"2035-12-31T14:30:05Z", "2035-12-31t14:30:05z", "2035-12-31 14:30:05", "2035-12-31T14:30:05", "2035-12-31 14:30:05 UTC",
			"2035-12-31T15:30:05+01:00", "2035-12-31 15:30:05+01", "2035-12-31T09:00:05-0530", "2035-12-31 15:30:05 +0100 CET",
			"20351231T143005Z", "20351231143005", "12/31/2035 2:30:05 PM", "Mon, 31 Dec 2035 14:30:05 GMT", "Mon Dec 31 14:30:05 UTC 2035",
			"Dec 31, 2035 at 2:30:05\u202fp.m.", "2082724205", "2082724205000", "2082724205.0",
		},
		"2035-12-31T14:30:05.25Z": {"2035-12-31T14:30:05.250Z", "2035-12-31 14:30:05.25", "2082724205250", "2082724205.25"},
		"2035-03-03T00:00:00Z":    {"03/03/2035"},
		"9999-12-31T23:59:59Z":    {"9999-12-31 23:00 -05:00"},
		// The zero time would read as never.
		"0001-01-01T00:00:00.001Z": {"0001-01-01T00:00:00Z", "0001-01-01"},
	} {
		for _, form := range forms {
			if got, err := (Dates{}).Parse(form); err != nil || got.Format(time.RFC3339Nano) != want {
				t.Errorf("Parse(%q) = %v, %v; want %s", form, got, err, want)
			}
		}
	}
}

func TestDatesThatAreRefused(t *testing.T) {
	for want, forms := range map[error][]string{
		ErrDateOrder: {"01/02/2035", "1.2.2035 10:00"},
		errNoSuchDay: {"2035-02-30", "2035-13-01", "13/13/2035", "2035-01-01 25:00", "2035-01-01 13:00 pm"},
		errZone:      {"2035-01-01 10:00 EST", "2035-01-01 10:00 +99"},
		errShortYear: {"31/12/99"},
		errZero:      {"0"},
		errEpoch:     {"3600", "49309", "2082724205000000"},
		errNotADate:  {"soon", "2035-12", "-2", "2.08272E+12", "Dec 2035", "10:00"},
	} {
		for _, form := range forms {
			if got, err := (Dates{}).Parse(form); !errors.Is(err, want) {
				t.Errorf("Parse(%q) = %v, %v; want %v", form, got, err, want)
			}
		}
	}
}

func FuzzDate(f *testing.F) {
	for _, seed := range []string{"2035-12-31T14:30:05.25+01:00", "1/2/35 3:04 pm", "31 Dec 2035", "2082724205.25", "20351231T143005Z"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := Dates{}.Parse(text)
		if err != nil {
			return
		}
		// What needs no order must mean the same under the order that it proves.
		if again, err := (Dates{Order: OrderOf(text)}).Parse(text); err != nil || !again.Equal(got) {
			t.Errorf("%q is %v, but %v (%v) under its own order", text, got, again, err)
		}
		// The reader must take back whatever is exported.
		if again, err := (Dates{}).Parse(got.Format(time.RFC3339Nano)); !got.IsZero() && (err != nil || !again.Equal(got)) {
			t.Errorf("%q is %v, which reads back as %v (%v)", text, got, again, err)
		}
	})
}

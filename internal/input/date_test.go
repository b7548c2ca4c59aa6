package input

import (
	"errors"
	"testing"
	"time"
)

func TestDateForms(t *testing.T) {
	for want, forms := range map[string][]string{
		"0001-01-01T00:00:00Z": {"", " ", "-1", "Never", "none", "NULL", "infinity", "0000-00-00", "0000-00-00 00:00:00.000000"},
		"2035-12-31T00:00:00Z": {
			"2035-12-31", "2035/12/31", "2035.12.31", "20351231", "31/12/2035", "12/31/2035", "31.12.2035", "12/31/35",
			"31 Dec 2035", "31-DEC-35", "December 31, 2035", "Monday, December 31st 2035", "2035 Dec 31", "12/31/2035 12:00 AM",
		},
		"2035-12-31T14:30:05Z": {
			"2035-12-31T14:30:05Z", "2035-12-31t14:30:05z", "2035-12-31 14:30:05", "2035-12-31T14:30:05", "2035-12-31 14:30:05 UTC",
			"2035-12-31T15:30:05+01:00", "2035-12-31 15:30:05+01", "2035-12-31T09:00:05-0530", "2035-12-31 15:30:05 +0100 CET",
			"20351231T143005Z", "20351231143005", "12/31/2035 2:30:05 PM", "Mon, 31 Dec 2035 14:30:05 GMT", "Mon Dec 31 14:30:05 UTC 2035",
			"Dec 31, 2035 at 2:30:05\u202fp.m.", "2082724205", "2082724205000", "2082724205.0",
			"/Date(2082724205000)/", `\/Date(2082724205000+0200)\/`, "31-DEC-35 02.30.05.000000 PM", "31-DEC-35 14.30.05",
			"31-DEC-2035 03.30.05.000000000 PM +01:00", "2035-12-31-14.30.05.000000", "31.12.35 14.30.05", "20351231143005.0Z",
		},
		"2035-12-31T14:30:00Z":    {"203512311430", "20351231T1430Z", "20351231 1430", "20351231_1530+01"},
		"2001-05-16T08:00:00Z":    {"990000000000"},
		"2030-03-03T00:00:00Z":    {"03/03/30"},
		"2028-06-28T00:00:00Z":    {"28/06/28", "28-JUN-28", "06/28/28"},
		"2035-12-31T14:30:05.25Z": {"2035-12-31T14:30:05.250Z", "2035-12-31 14:30:05.25", "2082724205250", "2082724205.25"},
		"2035-03-03T00:00:00Z":    {"03/03/2035"},
		"9999-12-31T23:59:59Z":    {"9999-12-31 23:00 -05:00"},
		// The zero time would read as never.
		"0001-01-01T00:00:00.001Z": {"0001-01-01T00:00:00Z", "0001-01-01", "/Date(-62135596800000)/"},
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
		ErrYearOrder: {"28/04/30", "29-11-05 10:00", "36.01.15", "31/06/27"},
		errNoSuchDay: {"2035-02-30", "2035-13-01", "13/13/2035", "2035-01-01 25:00", "2035-01-01 13:00 pm", "203513011200"},
		errZone:      {"2035-01-01 10:00 EST", "2035-01-01 10:00 +99"},
		errShortYear: {"31/12/99", "351231143005", "270112120000"},
		errZero:      {"0", "/Date(0)/"},
		errEpoch:     {"3600", "49309", "2082724205000000", "/Date(2082724205000000)/"},
		errNotADate:  {"soon", "2035-12", "-2", "2.08272E+12", "Dec 2035", "10:00"},
	} {
		for _, form := range forms {
			if got, err := (Dates{}).Parse(form); !errors.Is(err, want) {
				t.Errorf("Parse(%q) = %v, %v; want %v", form, got, err, want)
			}
		}
	}
}

func TestYearFirst(t *testing.T) {
	dates := Dates{Order: YearFirst}
	for _, form := range []string{"08/04/30", "08.4.30", "08-Apr-30", "2008-04-30", "30 Apr 2008", "Apr 30, 08"} {
		if got, err := dates.Parse(form); err != nil || got.Format(time.DateOnly) != "2008-04-30" {
			t.Errorf("Parse(%q) = %v, %v", form, got, err)
		}
	}
	for _, form := range []string{"01/02/2035", "31/12/35"} {
		if got, err := dates.Parse(form); !errors.Is(err, errNoSuchDay) {
			t.Errorf("Parse(%q) = %v, %v", form, got, err)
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

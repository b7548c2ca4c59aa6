package file_test

import (
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/sources/file"
)

func TestAShortYearIsPlacedByItsColumnOrByTheFlag(t *testing.T) {
	for _, test := range []struct{ other, order, want string }{
		{other: "31/12/35", want: "2030-04-28"},
		{other: "01/02/2035", want: "2030-04-28"},
		{other: "05/01/31", want: "2030-04-28"},
		{other: "never", order: "dmy", want: "2030-04-28"},
		{other: "never", order: "ymd", want: "2028-04-30"},
		{other: "never"},
		{other: "2005-01-01"},
		{other: "29/11/05"},
		{other: "36/01/15"},
	} {
		t.Run(test.other+" "+test.order, func(t *testing.T) {
			got := read(t, "key,expires_at\nk1,28/04/30\nk2,"+test.other+"\n", file.Options{DateOrder: test.order})
			if test.want == "" {
				got.wantError(t, "--date-order ymd")
				return
			}
			if got.err != nil || got.records[0].ExpiresAt.Format(time.DateOnly) != test.want {
				t.Errorf("got %+v, want %s", got, test.want)
			}
		})
	}
}

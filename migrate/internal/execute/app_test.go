package execute

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestTheGraceStartsWithTheStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		job, stop := context.WithCancel(t.Context())
		grace, cancel := outlast(job, stopGrace)
		defer cancel()
		started := time.Now()
		time.AfterFunc(time.Hour, stop)

		<-grace.Done()
		if lasted := time.Since(started); lasted != time.Hour+stopGrace {
			t.Errorf("the grace ended after %s", lasted)
		}
	})
}

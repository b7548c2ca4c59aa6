package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/keyhaul/keyhaul/internal/sim"
)

// A bareLoop makes the floor's calls and nothing else: no plan, checkpoint or verify.
type bareLoop struct {
	base    string
	client  *http.Client
	limiter *rate.Limiter
	// createGroup makes its call once, for all the workers.
	createGroup func() error
}

// baseline returns the seconds that a bare loop takes over the job.
func baseline(j job, faults sim.Faults, perSecond rate.Limit, workers int) (float64, error) {
	server := httptest.NewServer(newOrg(faults))
	defer server.Close()
	loop := &bareLoop{
		base:    server.URL + "/v1/organizations/" + sim.DefaultOrg,
		client:  &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: workers}},
		limiter: rate.NewLimiter(perSecond, 1),
	}
	loop.createGroup = sync.OnceValue(func() error {
		return loop.call(http.MethodPost, "/appgroups", fmt.Sprintf(`{"name":%q}`, groupName), nil)
	})
	defer loop.client.CloseIdleConnections()

	var group errgroup.Group
	group.SetLimit(workers)
	started := time.Now()
	for i := range j.keys {
		group.Go(func() error { return loop.addOwner(j.owner(i)) })
	}
	err := group.Wait()
	return time.Since(started).Seconds(), err
}

// addOwner creates the owner, unless it is there, and its one app.
func (l *bareLoop) addOwner(owner sim.Owner) error {
	if owner.Kind == sim.AppGroup {
		if err := l.createGroup(); err != nil {
			return err
		}
		return l.addApp("/appgroups/"+owner.Name, owner.Apps[0])
	}

	developer := fmt.Sprintf(`{"email":%q,"firstName":"a","lastName":"b","userName":%[1]q}`, owner.Name)
	if err := l.call(http.MethodPost, "/developers", developer, nil); err != nil {
		return err
	}
	return l.addApp("/developers/"+owner.Name, owner.Apps[0])
}

func (l *bareLoop) addApp(ownerPath string, app sim.App) error {
	var created struct {
		Credentials [1]struct{ ConsumerKey string }
	}
	newApp := fmt.Sprintf(`{"name":%q,"keyExpiresIn":"1"}`, app.Name)
	if err := l.call(http.MethodPost, ownerPath+"/apps", newApp, &created); err != nil {
		return err
	}

	keysPath := ownerPath + "/apps/" + app.Name + "/keys"
	generatedKey := created.Credentials[0].ConsumerKey
	if err := l.call(http.MethodDelete, keysPath+"/"+generatedKey, "", nil); err != nil {
		return err
	}

	key := app.Keys[0]
	newKey := fmt.Sprintf(`{"consumerKey":%q,"consumerSecret":%q}`, key.Key, key.Secret)
	if err := l.call(http.MethodPost, keysPath, newKey, nil); err != nil {
		return err
	}
	return l.call(http.MethodPost, keysPath+"/"+key.Key, `{"apiProducts":["gold"]}`, nil)
}

func (l *bareLoop) call(method, path, body string, reply any) error {
	if err := l.limiter.Wait(context.Background()); err != nil {
		return err
	}
	req, err := http.NewRequest(method, l.base+path, strings.NewReader(body))
	if err != nil {
		return err
	}
	req.Header.Set("Authorization", "Bearer bench")
	req.Header.Set("Content-Type", "application/json")

	resp, err := l.client.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	data, err := io.ReadAll(resp.Body)
	if resp.StatusCode/100 != 2 {
		return fmt.Errorf("baseline: %s %s: %s", method, path, resp.Status)
	}
	if err != nil || reply == nil {
		return err
	}
	return json.Unmarshal(data, reply)
}

package main

import (
	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/jobfile"
)

// connect gives the client for a command that calls the target without running a job, and the settings behind it.
func (c *cli) connect(flags *jobFlags) (*apigee.Client, jobfile.Job, error) {
	job, err := flags.resolve(nil)
	if err != nil {
		return nil, job, err
	}
	client, err := apigee.New(apigee.Config{
		Connection: c.connection(job, job.Limits.Rate),
		Org:        job.Target.Org,
		Endpoint:   job.Target.Endpoint,
		Tokens:     c.credentials(job),
	})
	return client, job, err
}

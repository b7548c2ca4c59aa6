package checkpoint

import "time"

// A State is where a job stands.
type State string

// The states. A checkpoint in which no job was ever saved has the empty one.
const (
	// Running stays in the file if the process is killed; see InUse.
	Running     State = "running"
	Interrupted State = "interrupted"
	// Stopped means that an error ended the run.
	Stopped     State = "stopped"
	Finished    State = "finished"
	RollingBack State = "rolling back"
	RolledBack  State = "rolled back"
)

// A Job is what the checkpoint knows of the job as a whole.
type Job struct {
	Org, Endpoint string
	// Settings belong to the caller, who puts no secret in them.
	Settings string
	State    State

	// The store sets the fields below, and SaveJob ignores them.

	// Salt is made with the file and never changes. Fingerprints depend on it.
	Salt []byte
	// Updated is the time of the last SaveJob, or zero.
	Updated time.Time
	// HasHistory is true once keys or journal entries are stored.
	HasHistory bool
}

// Job returns the saved job.
func (s *Store) Job() (Job, error) {
	const query = `SELECT org, endpoint, settings, state, salt, updated_at,
		EXISTS (SELECT 1 FROM items) OR EXISTS (SELECT 1 FROM journal) FROM job`

	var job Job
	var updated string
	err := s.db.QueryRow(query).Scan(&job.Org, &job.Endpoint, &job.Settings, &job.State, &job.Salt, &updated, &job.HasHistory)
	job.Updated, _ = time.Parse(time.RFC3339, updated) // empty until the first SaveJob
	return job, s.wrap(err)
}

// SaveJob stores the target, settings and state, durably.
func (s *Store) SaveJob(job Job) error {
	now := time.Now().UTC().Format(time.RFC3339)
	s.writer.enqueue(`UPDATE job SET org = ?, endpoint = ?, settings = ?, state = ?, updated_at = ?`,
		job.Org, job.Endpoint, job.Settings, job.State, now)
	return s.Flush()
}

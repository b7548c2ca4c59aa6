package sources

import "fmt"

// A Reason is a stable code for a kind of Problem, such as "duplicate_key".
// docs/reports.md lists them.
type Reason string

// A Problem says what is wrong and what to do about it. It holds no key or secret.
type Problem struct {
	Reason Reason `json:"reason"`
	// Field is the column or field at fault, where there is one.
	Field   string `json:"field,omitempty"`
	Message string `json:"message"`
}

func problemf(code Reason, field, format string, args ...any) *Problem {
	return &Problem{Reason: code, Field: field, Message: fmt.Sprintf(format, args...)}
}

func (r *Record) warn(code Reason, field, message string) {
	r.Warnings = append(r.Warnings, Problem{Reason: code, Field: field, Message: message})
}

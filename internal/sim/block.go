package sim

import "fmt"

// A Block is a cause of a 403 that no role mends. The zero value is none.
type Block string

// The blocks.
const (
	ServiceDisabled Block = "service-disabled"
	ServiceControls Block = "vpc-service-controls"
	ProxyBlock      Block = "proxy"
)

// ServiceControlsID is the identifier in each refusal by VPC Service Controls.
const ServiceControlsID = "Zx81kQ0vT3mB7yLp2RcW9nHs4UeA6dGf5JoViN_qXw-M0t"

// ParseBlock reads a block's name, which may be empty.
func ParseBlock(name string) (Block, error) {
	block := Block(name)
	if name != "" && block.refusal() == nil {
		return "", fmt.Errorf("there is no block named %q; use %s, %s or %s",
			name, ServiceDisabled, ServiceControls, ProxyBlock)
	}
	return block, nil
}

// refusal is nil if nothing is blocked.
func (b Block) refusal() *apiError {
	const errorInfo = "type.googleapis.com/google.rpc.ErrorInfo"
	var err *apiError
	switch b {
	case ServiceDisabled:
		err = forbidden("Apigee API has not been used in project 123456 before or it is disabled.")
		err.info = &detailJSON{Type: errorInfo, Reason: "SERVICE_DISABLED"}
	case ServiceControls:
		err = forbidden("Request is prohibited by organization's policy. vpcServiceControlsUniqueIdentifier: %s",
			ServiceControlsID)
		metadata := map[string]string{"uid": ServiceControlsID}
		err.info = &detailJSON{Type: errorInfo, Reason: "SECURITY_POLICY_VIOLATED", Metadata: metadata}
	case ProxyBlock:
		err = forbidden("<html><title>403 Forbidden</title>Access to this site is blocked.</html>")
		err.isPage = true
	}
	return err
}

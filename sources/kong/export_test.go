package kong

// ReadWorkspaces lets tests select among files.
var ReadWorkspaces = readWorkspaces

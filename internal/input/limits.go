package input

// The limits, set well above real use. docs/input.md states them.
const (
	// MaxRow is the size of one row of a table.
	MaxRow = 1 << 20
	// MaxColumns is the number of cells in one row, as in a spreadsheet.
	MaxColumns = 16384
	// MaxValue is the size of one JSON value that is handed over whole.
	MaxValue = 16 << 20
	// MaxDepth is how deep JSON and YAML may nest.
	MaxDepth = 100
	// MaxWhole is the size of a file that has to be parsed in memory, as YAML has.
	MaxWhole = 128 << 20

	maxSize = 16 << 30
	// Keys are random, so real files pack far worse than this.
	maxPackingRatio = 400
	// Below this size, packing well is harmless.
	packingAllowance = 2 << 20
	// What YAML aliases may add to a file.
	maxAliasGrowth = 4 << 20

	maxWorkbook       = 4 << 30
	maxWorkbookLayout = 32 << 20
	maxSharedStrings  = 256 << 20

	headSize = 256 << 10
)

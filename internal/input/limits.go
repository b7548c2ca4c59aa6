package input

// The limits, set well above real use. docs/input.md states them.
const (
	// maxRow is the size of one row of a table.
	maxRow = 1 << 20
	// maxColumns is the number of cells in one row, as in a spreadsheet.
	maxColumns = 16384
	// maxValue is the size of one JSON value that is handed over whole.
	maxValue = 16 << 20
	// MaxDepth is how deep JSON and YAML may nest.
	MaxDepth = 100
	// maxWhole is the size of a file that has to be parsed in memory, as YAML has.
	maxWhole = 128 << 20

	// maxTextSize is the size of a file once it is unpacked and decoded.
	maxTextSize = 16 << 30
	// maxPackingRatio stops a zip bomb. Keys are random, so real files pack far worse.
	maxPackingRatio = 400
	// packingAllowance is the unpacked size below which any ratio is harmless.
	packingAllowance = 2 << 20
	// maxAliasGrowth is what YAML aliases may add to a file.
	maxAliasGrowth = 4 << 20

	// The unpacked sizes of a workbook, of its parts without cells, and of its shared strings.
	maxWorkbook       = 4 << 30
	maxWorkbookLayout = 32 << 20
	maxSharedStrings  = 256 << 20

	// headSize is how much of a file detection sees.
	headSize = 256 << 10
)

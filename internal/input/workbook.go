package input

func (f *File) sheetTable(TableOptions) (*Table, error) {
	return nil, f.Errorf(0, "workbooks cannot be read; save the sheet as CSV")
}

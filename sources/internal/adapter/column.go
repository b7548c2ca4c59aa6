package adapter

import "strings"

var wordBreaks = strings.NewReplacer(" ", "", "_", "", "-", "")

// FoldColumn makes one name of "Usage Plan Ids" and "usage_plan_ids".
func FoldColumn(name string) string { return strings.ToLower(wordBreaks.Replace(name)) }

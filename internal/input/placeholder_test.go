package input_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/input"
)

func TestWhatStandsInForAKey(t *testing.T) {
	for want, texts := range map[bool]string{
		true: `${KEY} {{key}} <key> [key] {vault://a/b} $(cat) $SHOP_KEY %SHOP_KEY% __SHOP_KEY__ SHOP_API_KEY @Microsoft.KeyVault(a=b)
			ab*** abcd…wxyz abcd...wxyz ••••1234 xxxx XXXX1234 XXXXXXXXXXXX1234 demo_xxxxxxxxxxxx5678 a1b2xxxxc3d4 xxxxxxxx-xxxx-1234
			SHOP_KEY_PLACEHOLDER REPLACE_ME changeme Change-Me YOUR_API_KEY put-key-here REDACTED TBD None - primaryKey
			FALSE true 0 00000000-0000-0000-0000-000000000000 TODO TODO_FILL_IN insert-key
			#N/A #REF! #DIV/0! #NAME? Err:502 System.Object[] System.Security.SecureString`,
		false: `k 007 example-key-1 alice-key secret Zq7Lm2Xv9Tb4Rn8Kw3Hd0001 Zq7Lm2xxxxb4Rn8Kw3Hd0001 aBcDe-me-fGhIjK __aB3dE5fG__ SHOP_KEY_2
			my-key my_api_key here-maps-key todo-app-key call-me-maybe insert-service`,
	} {
		for text := range strings.FieldsSeq(texts) {
			if got := input.IsPlaceholder(text); got != want {
				t.Errorf("IsPlaceholder(%q) = %t", text, got)
			}
		}
	}
}

func TestRandomKeysAreNoPlaceholders(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const lower = "abcdefghijklmnopqrstuvwxyz"
	for _, alphabet := range []string{lower, lower + "0123456789", lower + strings.ToUpper(lower) + "0123456789_-"} {
		key := make([]byte, 20)
		for range 50_000 {
			for i := range key {
				key[i] = alphabet[random.IntN(len(alphabet))]
			}
			if input.IsPlaceholder(string(key)) {
				t.Errorf("%s is taken for a placeholder", key)
			}
		}
	}
}

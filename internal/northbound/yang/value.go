package yang

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"example.com/pathd-pcep/internal/model/config"
	"example.com/pathd-pcep/internal/model/srte"
)

// leafType is the set of values of a leaf. Values are held as their canonical
// text, so equal values are equal strings.
type leafType struct {
	// parse returns the canonical form of text.
	parse func(text string) (string, error)
	// bare is true where JSON has no quotes.
	bare bool
}

// quote makes a client's text short and harmless enough for a message.
func quote(text string) string {
	const most = 200
	if len(text) > most {
		text = text[:most] + "..."
	}
	return `"` + srte.Printable(text) + `"`
}

func number(least, most uint64) *leafType {
	return &leafType{bare: true, parse: func(text string) (string, error) {
		n, err := strconv.ParseUint(text, 10, 64)
		if err != nil || n < least || n > most {
			return "", fmt.Errorf("want a whole number from %d to %d, not %s", least, most, quote(text))
		}
		return strconv.FormatUint(n, 10), nil
	}}
}

func enumeration(words ...string) *leafType {
	return &leafType{parse: func(text string) (string, error) {
		i := slices.Index(words, text)
		if i < 0 {
			return "", fmt.Errorf("want one of %s, not %s", strings.Join(words, ", "), quote(text))
		}
		return words[i], nil
	}}
}

func parseName(text string) (string, error) {
	if text == "" || len(text) > config.MaxNameLength || srte.Printable(text) != text {
		return "", fmt.Errorf("want 1 to %d bytes of printable text, not %s", config.MaxNameLength, quote(text))
	}
	// A copy, so that the value does not keep a whole request alive.
	return strings.Clone(text), nil
}

func parseAddress(text string) (string, error) {
	a, err := netip.ParseAddr(text)
	if err != nil || a.Zone() != "" {
		return "", fmt.Errorf("want an IP address, not %s", quote(text))
	}
	return a.String(), nil
}

// fractionDigits is that of each decimal64 in the module.
const fractionDigits = 6

func parseDecimal(text string) (string, error) {
	whole, fraction, _ := strings.Cut(text, ".")
	fraction = strings.TrimRight(fraction, "0")
	if strings.Trim(whole, "+-") != "" && len(fraction) <= fractionDigits {
		if _, err := strconv.ParseInt(whole+fraction, 10, 64); err == nil {
			if f, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(f) <= config.MaxDecimal {
				return formatDecimal(f), nil
			}
		}
	}
	return "", fmt.Errorf("want a decimal number up to %d with at most %d digits after the point, not %s",
		config.MaxDecimal, fractionDigits, quote(text))
}

// formatDecimal gives the canonical form of RFC 7950 section 9.3.2.
func formatDecimal(f float64) string {
	if f == 0 {
		return "0.0" // It has no sign.
	}
	text := strings.TrimRight(strconv.FormatFloat(f, 'f', fractionDigits, 64), "0")
	if strings.HasSuffix(text, ".") {
		text += "0"
	}
	return text
}

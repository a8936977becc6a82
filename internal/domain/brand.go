package domain

import (
	"fmt"
	"math"
	"strconv"
)

// Brand is the application as its customers know it, on their pages and in their mail. Each part may be missing.
type Brand struct {
	Name string
	// Logo is an https URL, or a path from the root of the site.
	Logo  string
	Color *Color
}

// Color has its red, green and blue, from 0 to 255.
type Color [3]float64

// The two ends.
var (
	Black = Color{}
	White = Color{255, 255, 255}
)

// minContrast is what WCAG asks of text, with a margin for rounding.
const minContrast = 4.6

// ParseColor reads one such as #0f766e.
func ParseColor(text string) (_ Color, ok bool) {
	if len(text) != len("#rrggbb") || text[0] != '#' {
		return Black, false
	}
	n, err := strconv.ParseUint(text[1:], 16, 24)
	return Color{float64(n >> 16), float64(n >> 8 & 0xff), float64(n & 0xff)}, err == nil
}

func (c Color) String() string {
	return fmt.Sprintf("#%02x%02x%02x", int(math.Round(c[0])), int(math.Round(c[1])), int(math.Round(c[2])))
}

// Mix moves a colour a share of the way to another.
func (c Color) Mix(other Color, share float64) Color {
	for i := range c {
		c[i] += (other[i] - c[i]) * share
	}
	return c
}

// Against darkens or lightens a colour just until either can be read on the other.
func (c Color) Against(other Color) Color {
	end := Black
	if contrast(White, other) > contrast(Black, other) {
		end = White
	}
	for share := 0.0; share < 1; share += 0.02 {
		if mixed := c.Mix(end, share); contrast(mixed, other) >= minContrast {
			return mixed
		}
	}
	return end
}

func contrast(a, b Color) float64 {
	return (max(a.luminance(), b.luminance()) + 0.05) / (min(a.luminance(), b.luminance()) + 0.05)
}

// luminance is WCAG's relative luminance.
func (c Color) luminance() (sum float64) {
	for i, weight := range [3]float64{0.2126, 0.7152, 0.0722} {
		if share := c[i] / 255; share <= 0.04045 {
			sum += weight * share / 12.92
		} else {
			sum += weight * math.Pow((share+0.055)/1.055, 2.4)
		}
	}
	return sum
}

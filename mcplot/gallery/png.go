package main

import (
	"cmp"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"io"
	"slices"
)

// writeSmallPNG writes img with a palette, which about halves the size of a plot.
func writeSmallPNG(w io.Writer, img image.Image) error {
	small := image.NewPaletted(img.Bounds(), paletteOf(img))
	draw.Draw(small, small.Rect, img, small.Rect.Min, draw.Src)
	encoder := png.Encoder{CompressionLevel: png.BestCompression}
	return encoder.Encode(w, small)
}

// paletteOf returns the commonest colours of img. It passes over any that is much
// like a commoner one, or the many shades of one line would take all the places.
func paletteOf(img image.Image) color.Palette {
	const places = 256 // the most that PNG allows
	var palette color.Palette
	for _, c := range byFrequency(img) {
		if len(palette) == places {
			break
		}
		if len(palette) == 0 || !alike(c, palette.Convert(c).(color.RGBA)) {
			palette = append(palette, c)
		}
	}
	return palette
}

// byFrequency returns the colours of img, the commonest first.
func byFrequency(img image.Image) []color.RGBA {
	var colours []color.RGBA
	counts := map[color.RGBA]int{}
	bounds := img.Bounds()
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		for x := bounds.Min.X; x < bounds.Max.X; x++ {
			c := color.RGBAModel.Convert(img.At(x, y)).(color.RGBA)
			if counts[c] == 0 {
				colours = append(colours, c)
			}
			counts[c]++
		}
	}
	slices.SortStableFunc(colours, func(a, b color.RGBA) int { return cmp.Compare(counts[b], counts[a]) })
	return colours
}

func alike(a, b color.RGBA) bool {
	const unnoticed = 12 // of 255, at the blurred edge of a line
	near := func(x, y uint8) bool { return max(x, y)-min(x, y) <= unnoticed }
	return near(a.R, b.R) && near(a.G, b.G) && near(a.B, b.B)
}

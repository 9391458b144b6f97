package mcplot

import (
	"image/color"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgeps"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgtex"
)

// adapt returns a canvas that draws on c, and makes up for what the format of c
// lacks. A plot learns its format only when it is drawn.
func adapt(c vg.Canvas) vg.Canvas {
	switch c := c.(type) {
	case draw.Canvas:
		return adapt(c.Canvas)
	case *draw.Canvas:
		return adapt(c.Canvas)
	case *vgpdf.Canvas:
		return pdfCanvas{c}
	case *vgeps.Canvas:
		return epsCanvas{c}
	case *vgtex.Canvas:
		return texCanvas{c}
	}
	return c
}

type pdfCanvas struct{ vg.Canvas }

func (c pdfCanvas) SetColor(ink color.Color) { c.Canvas.SetColor(unmultiplied(ink)) }

// FillString draws the shapes of any text that is not ASCII, because gonum would
// write its UTF-8 bytes in a font that is encoded as Windows-1252. It does the same
// for the letters of a formula: gonum's LaTeX handler gives them the name of the
// plain font, so the PDF would have one font for both.
func (c pdfCanvas) FillString(face font.Face, at vg.Point, s string) {
	named := font.DefaultCache.Lookup(face.Font, face.Font.Size)
	if isASCII(s) && face.Face == named.Face {
		c.Canvas.FillString(face, at, s)
	} else {
		fillGlyphs(c, face, at, s)
	}
}

type epsCanvas struct{ vg.Canvas }

// SetColor mixes a translucent colour with white, as EPS has no transparency.
func (c epsCanvas) SetColor(ink color.Color) { c.Canvas.SetColor(overWhite(ink)) }

// FillString draws the shapes of all text, because gonum neither embeds the font
// in EPS nor escapes what it writes there.
func (c epsCanvas) FillString(face font.Face, at vg.Point, s string) { fillGlyphs(c, face, at, s) }

type texCanvas struct{ vg.Canvas }

func (c texCanvas) SetColor(ink color.Color) { c.Canvas.SetColor(unmultiplied(ink)) }

// FillString escapes plain text, and draws its shapes if LaTeX may lack a letter.
func (c texCanvas) FillString(face font.Face, at vg.Point, s string) {
	switch escaped := escapeTeX(s); {
	case isLaTeX(s):
		c.Canvas.FillString(face, at, s)
	case isASCII(escaped):
		// Gonum centres the text on half its width, in which it counts the escapes.
		at.X -= (face.Width(escaped) - face.Width(s)) / 2
		c.Canvas.FillString(face, at, escaped)
	default:
		fillGlyphs(c, face, at, s)
	}
}

var escapeTeX = strings.NewReplacer(
	"%", `\%`, "$", `\$`, "&", `\&`, "#", `\#`, "_", `\_`, "{", `\{`, "}", `\}`,
	"^", `\^{}`, "~", `\~{}`, "<", "$<$", ">", "$>$", "|", "$|$",
	"−", "$-$", "±", `$\pm$`, "×", `$\times$`,
).Replace

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r > unicode.MaxASCII })
}

// unmultiplied returns a colour whose RGBA method does not multiply by the opacity.
// Gonum's PDF and TeX apply the opacity again, which would turn a pale colour grey.
func unmultiplied(ink color.Color) color.Color {
	if c, ok := ink.(color.NRGBA); ok {
		return color.RGBA(c)
	}
	return ink
}

// overWhite returns the opaque colour that ink shows on white paper.
func overWhite(ink color.Color) color.Color {
	if ink == nil {
		return nil
	}
	r, g, b, a := ink.RGBA()
	paper := 0xffff - a
	return color.RGBA64{R: uint16(r + paper), G: uint16(g + paper), B: uint16(b + paper), A: 0xffff}
}

// A figure is one of gonum's lines, scatters or polygons.
type figure interface {
	plot.Plotter
	plot.DataRanger
	plot.Thumbnailer
}

// A layer is a figure that has the right colours in every format.
type layer struct{ figure }

func (l layer) Plot(c draw.Canvas, p *plot.Plot) {
	c.Canvas = adapt(c.Canvas)
	l.figure.Plot(c, p)
}

func (l layer) Thumbnail(c *draw.Canvas) {
	l.figure.Thumbnail(&draw.Canvas{Canvas: adapt(c.Canvas), Rectangle: c.Rectangle})
}

func (l layer) GlyphBoxes(p *plot.Plot) []plot.GlyphBox {
	if boxer, ok := l.figure.(plot.GlyphBoxer); ok {
		return boxer.GlyphBoxes(p)
	}
	return nil
}

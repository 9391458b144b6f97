package mcplot

import (
	"regexp"
	"strings"

	xfont "golang.org/x/image/font"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// A typesetter is a text handler that is right in every format. It wraps gonum's
// default handler, which the caller may have set to LaTeX.
//
// The package's own text is ASCII, and gets its minus signs only here. So it stays
// legible if the caller replaces the typesetter.
type typesetter struct{ text.Handler }

func (t typesetter) Box(s string, f font.Font) (width, height, depth vg.Length) {
	handler, s := t.prepare(s, f)
	return handler.Box(s, f)
}

func (t typesetter) Draw(c vg.Canvas, s string, style text.Style, at vg.Point) {
	handler, s := t.prepare(s, style.Font)
	handler.Draw(adapt(c), s, style, at)
}

// prepare returns the handler for s, and the text to give it.
func (t typesetter) prepare(s string, f font.Font) (text.Handler, string) {
	handler := t.Handler
	switch handler.(type) {
	case text.Latex, *text.Latex:
		// This handler drops what follows a %, and panics at a _ or a ±.
		if !isLaTeX(s) || !canParse(handler, s, f) {
			handler = text.Plain{Fonts: handler.Cache()}
		}
	}
	if isLaTeX(s) {
		return handler, s
	}
	return handler, negative.ReplaceAllStringFunc(s, withMinusSigns)
}

// negative matches a negative number, or a negative exponent.
var negative = regexp.MustCompile(`(^|[ (])-\d[\d.]*(e-\d)?|\de-\d`)

var withMinusSigns = strings.NewReplacer("-", "−").Replace

// isLaTeX reports whether a text has a backslash, or a formula between dollar signs.
// No digit may follow the closing sign, so "from $5 to $10" is plain text.
var isLaTeX = regexp.MustCompile(`\\|\$[^$]*[^$ (]\$(\D|$)`).MatchString

// canParse reports whether a handler takes s. Gonum's says no only by a panic.
func canParse(handler text.Handler, s string, f font.Font) (ok bool) {
	defer func() { ok = recover() == nil }()
	handler.Box(s, f)
	return true
}

// fillGlyphs draws s as filled shapes, which need no font in the file.
func fillGlyphs(c vg.Canvas, face font.Face, at vg.Point, s string) {
	// At this size, one step of a fixed-point number is one unit of the font's design.
	em := fixed.Int26_6(face.Face.UnitsPerEm())
	unit := face.Font.Size / vg.Length(em)

	var previous sfnt.GlyphIndex
	for _, r := range s {
		// A letter that the font lacks gets glyph 0, an empty box.
		glyph, _ := face.Face.GlyphIndex(nil, r)
		if kern, err := face.Face.Kern(nil, previous, glyph, em, xfont.HintingNone); err == nil {
			at.X += unit * vg.Length(kern)
		}
		if segments, err := face.Face.LoadGlyph(nil, glyph, em, nil); err == nil && len(segments) > 0 {
			c.Fill(glyphPath(segments, at, unit))
		}
		at.X += face.Width(string(r))
		previous = glyph
	}
}

// glyphPath returns the outline of a glyph at the given origin and scale.
func glyphPath(segments sfnt.Segments, origin vg.Point, unit vg.Length) vg.Path {
	var path vg.Path
	for _, segment := range segments {
		var p [3]vg.Point
		for i, arg := range segment.Args {
			// The y axis of a glyph points down.
			p[i] = origin.Add(vg.Point{X: vg.Length(arg.X), Y: -vg.Length(arg.Y)}.Scale(unit))
		}
		switch segment.Op {
		case sfnt.SegmentOpMoveTo:
			path.Move(p[0])
		case sfnt.SegmentOpLineTo:
			path.Line(p[0])
		case sfnt.SegmentOpQuadTo:
			// These formats have only cubic curves. The one that equals a quadratic has
			// its controls two thirds of the way from each end to the quadratic's.
			toControl := func(end vg.Point) vg.Point { return end.Add(p[0].Sub(end).Scale(2.0 / 3)) }
			path.CubeTo(toControl(path[len(path)-1].Pos), toControl(p[1]), p[1])
		case sfnt.SegmentOpCubeTo:
			path.CubeTo(p[0], p[1], p[2])
		}
	}
	return path
}

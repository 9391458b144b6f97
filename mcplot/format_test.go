package mcplot

import (
	"bytes"
	"compress/zlib"
	"io"
	"math"
	"regexp"
	"strings"
	"testing"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/recorder"
)

// eachKind runs a test on each kind of plot, with negative ticks and a title that is not ASCII.
func eachKind(t *testing.T, test func(t *testing.T, p *plot.Plot)) {
	for kind, build := range kinds {
		t.Run(kind, func(t *testing.T) {
			p, err := build([]float64{-0.05, 0.02, -0.11, 1e-9})
			if err != nil {
				t.Fatal(err)
			}
			p.Title.Text = "π ± 2 × σ²"
			test(t, p)
		})
	}
}

// pdfPage returns the drawing commands of p as a PDF file, which are its first stream.
func pdfPage(t *testing.T, p *plot.Plot) string {
	t.Helper()
	_, stream, _ := bytes.Cut(render(t, p, "pdf").Bytes(), []byte("stream\n"))
	r, err := zlib.NewReader(bytes.NewReader(stream))
	if err != nil {
		t.Fatal(err)
	}
	page, err := io.ReadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func TestEveryFormatGetsOnlyTextThatItCanShow(t *testing.T) {
	bare := regexp.MustCompile(`\\selectfont .*[^\\][%_&#]`)
	eachKind(t, func(t *testing.T, p *plot.Plot) {
		if svg := render(t, p, "svg").String(); !strings.Contains(svg, p.Title.Text) || strings.Contains(svg, ">-") {
			t.Error("the SVG lacks the title, or has a hyphen for a minus")
		}
		if page := pdfPage(t, p); !isASCII(page) || !strings.Contains(page, ")Tj") {
			t.Error("the PDF has text that is not ASCII, or no text")
		}
		if eps := render(t, p, "eps").String(); !isASCII(eps) || strings.Contains(eps, "findfont") {
			t.Error("the EPS has text that is not ASCII, or needs a font")
		}
		if tex := render(t, p, "tex").String(); !isASCII(tex) || bare.MatchString(tex) {
			t.Errorf("the TeX has text that is not ASCII, or not escaped: %q", bare.FindString(tex))
		}
	})
}

func TestTeXEscapesTextAndKeepsFormulas(t *testing.T) {
	for given, want := range map[string]string{
		"95% of a_b & #1":   `95\% of a\_b \& \#1`,
		"-2e-7 ± 1":         `$-$2e$-$7 $\pm$ 1`,
		"from $5 to $10":    `from \$5 to \$10`,
		"cost ($), tax ($)": `cost (\$), tax (\$)`,
		"first-order":       "first-order",
		"$x_1 -2$":          "$x_1 -2$",
		`\textbf{5\%}`:      `\textbf{5\%}`,
	} {
		p := newPlot(given, "")
		if !strings.Contains(render(t, p, "tex").String(), `\selectfont `+want+"}}") {
			t.Errorf("%s is not written as %s", given, want)
		}
	}
}

func TestGlyphsFillTheBoxOfTheirText(t *testing.T) {
	const s = "−AVA ± π"
	face, c := font.DefaultCache.Lookup(sans(100), 100), new(recorder.Canvas)
	fillGlyphs(c, face, vg.Point{}, s)
	var xs, ys []float64
	for _, action := range c.Actions {
		for _, part := range action.(*recorder.Fill).Path {
			xs, ys = append(xs, float64(part.Pos.X)), append(ys, float64(part.Pos.Y))
		}
	}
	// Letters stand a few hundredths of their size from their neighbours, and capitals are 0.69 of it high.
	x, y := spanOf(xs...), spanOf(ys...)
	if x.lo > 6 || math.Abs(x.hi-float64(face.Width(s))) > 6 || y.lo < -2 || math.Abs(y.hi-69) > 1 {
		t.Errorf("the glyphs cover %v by %v, and the text is %v wide", x, y, face.Width(s))
	}
}

func TestPlotsSurviveLaTeXAsTheDefaultHandler(t *testing.T) {
	defer func(h text.Handler) { plot.DefaultTextHandler = h }(plot.DefaultTextHandler)
	plot.DefaultTextHandler = text.Latex{Fonts: font.DefaultCache}
	eachKind(t, func(t *testing.T, p *plot.Plot) {
		p.X.Label.Text, p.Y.Label.Text = `$\alpha$`, `$\unknown$`
		p.Legend.Add("5% of a_b")
		svg := render(t, p, "svg").String()
		for _, want := range []string{p.Title.Text, ">α<", `$\unknown$`, "5% of a_b"} {
			if !strings.Contains(svg, want) {
				t.Errorf("the picture lacks %s", want)
			}
		}
		p.X.Label.Text = "$q$"
		if strings.Contains(pdfPage(t, p), "(q)Tj") {
			t.Error("the PDF has a formula in the font of the plain text")
		}
	})
}

func TestPlotsSurviveLaTeXInPlaceOfTheirHandler(t *testing.T) {
	latex := text.Latex{Fonts: font.DefaultCache}
	eachKind(t, func(t *testing.T, p *plot.Plot) {
		p.Legend.TextStyle.Handler = latex
		for _, a := range []*plot.Axis{&p.X, &p.Y} {
			a.Label.TextStyle.Handler, a.Tick.Label.Handler = latex, latex
		}
		render(t, p, "svg")
	})
}

func TestTranslucentAreasStayPale(t *testing.T) {
	p, err := kinds["Running"]([]float64{1, 2, 4})
	if err != nil {
		t.Fatal(err)
	}
	// The band is sky blue, (0.337, 0.706, 0.914), at an opacity of 0.3. It is in the plot and in the legend.
	for _, c := range []struct{ format, file, fill string }{
		{"EPS", render(t, p, "eps").String(), `0\.80\d* 0\.91\d* 0\.97\d* setrgbcolor`},
		{"PDF", pdfPage(t, p), `0\.337 0\.706 0\.914 rg\n.*\n.* gs\n([^Sf].*\n)*f\n`},
		{"TeX", render(t, p, "tex").String(), `\{0\.337\d*,0\.705\d*,0\.913\d*\}\s*\\pgfsetstrokeopacity\{0\.29`},
	} {
		if n := len(regexp.MustCompile(c.fill).FindAllString(c.file, -1)); n != 2 {
			t.Errorf("the %s has the band's colour %d times, want 2", c.format, n)
		}
	}
}

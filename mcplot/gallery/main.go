// Gallery draws one plot of each kind in package mcplot, as PNG and as SVG.
//
//	go run ./mcplot/gallery -dir pictures
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

const wide, high = 17 * vg.Centimeter, 10.5 * vg.Centimeter

var pictures = []struct {
	name  string
	width vg.Length
	draw  func(context.Context) (*plot.Plot, error)
}{
	{"running", wide, running},
	{"convergence", wide, convergence},
	{"weights", wide, weights},
	{"density", wide, density},
	{"points", high, points},
	{"trace", wide, trace},
	{"autocorrelation", wide, autocorrelation},
}

func main() {
	dir := flag.String("dir", "pictures", "the directory to write to")
	flag.Parse()
	log.SetFlags(0)
	if err := os.MkdirAll(*dir, 0o777); err != nil {
		log.Fatal(err)
	}
	for _, picture := range pictures {
		p, err := picture.draw(context.Background())
		if err != nil {
			log.Fatal(err)
		}
		path := filepath.Join(*dir, picture.name)
		if err := errors.Join(savePNG(p, picture.width, path+".png"), p.Save(picture.width, high, path+".svg")); err != nil {
			log.Fatal(err)
		}
		fmt.Println(path + ".{png,svg}")
	}
}

// savePNG is Plot.Save with a border, and finer than its 96 dots an inch.
func savePNG(p *plot.Plot, width vg.Length, path string) error {
	canvas := vgimg.NewWith(vgimg.UseWH(width, high), vgimg.UseDPI(128))
	const border = 5
	p.Draw(draw.Crop(draw.New(canvas), border, 0, border, -border))
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = vgimg.PngCanvas{Canvas: canvas}.WriteTo(file)
	return errors.Join(err, file.Close())
}

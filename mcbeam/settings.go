package mcbeam

import (
	"fmt"
	"reflect"
	"strings"

	mc "github.com/montecarlo/montecarlo"
)

// settings describes the fields of job that its result depends on, as far as they
// can be compared between processes.
func settings(job mc.Job) string {
	return fmt.Sprintf("Seed %d, N %d and Method %s", job.Seed, job.N, describe(job.Method))
}

// describe returns the type of a method, with its fields that are not zero. It uses
// reflection so that it also covers the methods and fields of a later root module.
func describe(m mc.Method) string {
	method := reflect.Indirect(reflect.ValueOf(m))
	if !method.IsValid() { // nil, or a nil pointer
		return describe(mc.Auto{})
	}
	var fields []string
	for field, value := range method.Fields() {
		switch {
		case value.IsZero():
		case field.Type.Kind() == reflect.Pointer:
			// An address differs between processes. VEGAS.Save only receives a result.
		case field.Type == reflect.TypeFor[mc.VEGASMap]():
			// Each process learns its own map, whose last bits depend on its processor.
			fields = append(fields, field.Name+":set")
		default:
			fields = append(fields, fmt.Sprintf("%s:%v", field.Name, value))
		}
	}
	return method.Type().Name() + "{" + strings.Join(fields, " ") + "}"
}

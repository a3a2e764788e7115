package arrayfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"hbtest/internal/failure"
	"hbtest/internal/ndarray"
)

func (s *source) readVariable(f file, name string, wanted func(shape []int) bool) error {
	variables, err := f.variables()
	if err != nil {
		return err
	}
	variable, err := choose(variables, name, wanted)
	if err != nil {
		return err
	}
	s.name += ", variable " + variable.Name
	if variable.Load == nil {
		return fmt.Errorf("it holds %s", variable.Other)
	}
	if strings.Contains(variable.Name, ":") && len(variable.Shape) == 3 {
		s.axes = documented // The elements of a cell or struct array.
	}
	s.Array, err = variable.Load()
	return err
}

// The marks of a cell or struct array may be left out of --variable.
var stackMarks = strings.NewReplacer("{:}", "", "(:)", "")

func choose(variables []ndarray.Variable, name string, wanted func(shape []int) bool) (ndarray.Variable, error) {
	if len(variables) == 0 {
		return ndarray.Variable{}, errors.New("it holds no variables")
	}
	if name != "" {
		for _, v := range variables {
			if stackMarks.Replace(v.Name) == stackMarks.Replace(name) {
				return v, nil
			}
		}
		return ndarray.Variable{}, fmt.Errorf("--variable: there is no %q; %s", name, failure.Choices(name, names(variables[:min(len(variables), mostListed)])))
	}
	numeric := slices.DeleteFunc(slices.Clone(variables), func(v ndarray.Variable) bool { return v.Load == nil })
	candidates := slices.DeleteFunc(slices.Clone(numeric), func(v ndarray.Variable) bool { return slices.Contains(v.Shape, 0) || !wanted(v.Shape) })
	switch {
	case len(candidates) == 1:
		return candidates[0], nil
	case len(candidates) > 1:
		return ndarray.Variable{}, fmt.Errorf("more than one variable could be meant: %s; choose with --variable NAME", describe(candidates))
	case len(numeric) == 1:
		return numeric[0], nil
	}
	return ndarray.Variable{}, fmt.Errorf("no variable has a shape that fits; it holds %s; choose with --variable NAME, and --axes", describe(variables))
}

// mostListed limits the variables in a message.
const mostListed = 20

func names(variables []ndarray.Variable) []string {
	list := make([]string, len(variables))
	for i, v := range variables {
		list[i] = v.Name
	}
	return list
}

func describe(variables []ndarray.Variable) string {
	var list []string
	for _, v := range variables[:min(len(variables), mostListed)] {
		what := v.Other
		if what == "" {
			what = ndarray.Format(v.Shape)
		}
		list = append(list, fmt.Sprintf("%s (%s)", v.Name, what))
	}
	if len(variables) > mostListed {
		list = append(list, fmt.Sprintf("and %d more", len(variables)-mostListed))
	}
	return strings.Join(list, ", ")
}

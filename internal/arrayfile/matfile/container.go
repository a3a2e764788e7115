package matfile

import (
	"slices"

	"hbtest/internal/ndarray"
)

const maxDepth = 16

// list returns the variables in an array of any class.
func (p *parser) list(data []byte, name string, depth int) ([]ndarray.Variable, error) {
	m, err := p.matrix(data)
	switch {
	case err != nil:
		return nil, err
	case m.class != classCell && m.class != classStruct:
		return []ndarray.Variable{p.variable(m, name)}, nil
	case depth == maxDepth:
		return []ndarray.Variable{{Name: name, Other: "structs or cells nested too deeply"}}, nil
	}
	count, err := ndarray.Count(m.shape)
	if err != nil {
		return nil, err
	}
	members, content, err := p.memberNames(m, name, count)
	if err != nil {
		return nil, err
	}
	// Each element of the array holds every member in turn.
	elements := make([][][]ndarray.Variable, len(members))
	for i := range int64(count) * int64(len(members)) {
		member := i % int64(len(members))
		var body []byte
		if _, body, content, err = p.element(content); err != nil {
			return nil, err
		}
		found, err := p.list(body, members[member], depth+1)
		if err != nil {
			return nil, err
		}
		elements[member] = append(elements[member], found)
	}
	var variables []ndarray.Variable
	for member, found := range elements {
		variables = append(variables, stackAll(members[member], found)...)
	}
	return variables, nil
}

// memberNames names a struct's fields, or the content of a cell array, and
// returns the data that follows the names.
func (p *parser) memberNames(m matrix, name string, count int) (names []string, rest []byte, err error) {
	if m.class == classCell {
		return []string{name + "{:}"}, m.content, nil
	}
	_, length, rest, err := p.element(m.content)
	if err != nil || len(length) != 4 {
		return nil, nil, errDamaged
	}
	_, fields, rest, err := p.element(rest)
	width := int(int32(p.order.Uint32(length)))
	if err != nil || len(fields)/max(width, 1) > maxArrays {
		return nil, nil, errDamaged
	}
	if count != 1 {
		name += "(:)"
	}
	for field := range slices.Chunk(fields, max(width, 1)) {
		names = append(names, name+"."+cleanName(field))
	}
	return names, rest, nil
}

// stackAll joins what each element of a cell or struct array holds.
func stackAll(name string, elements [][]ndarray.Variable) []ndarray.Variable {
	switch len(elements) {
	case 0:
		return []ndarray.Variable{{Name: name, Other: "nothing"}}
	case 1:
		return elements[0]
	}
	alike := func(a, b ndarray.Variable) bool {
		return a.Name == b.Name && a.Other == b.Other && (a.Other != "" || slices.Equal(a.Shape, b.Shape))
	}
	for _, element := range elements[1:] {
		if !slices.EqualFunc(element, elements[0], alike) {
			return []ndarray.Variable{{Name: name, Other: "elements that differ in size or kind"}}
		}
	}
	stacks := slices.Clone(elements[0])
	for i, first := range elements[0] {
		if first.Load == nil {
			continue
		}
		shape := append([]int{len(elements)}, first.Shape...)
		stacks[i].Shape = shape
		stacks[i].Load = func() (ndarray.Array, error) { return loadStack(shape, elements, i) }
	}
	return stacks
}

func loadStack(shape []int, elements [][]ndarray.Variable, i int) (ndarray.Array, error) {
	if _, err := ndarray.Count(shape); err != nil {
		return ndarray.Array{}, err
	}
	stack := ndarray.Array{Shape: shape}
	for _, element := range elements {
		array, err := element[i].Load()
		if err != nil {
			return ndarray.Array{}, err
		}
		stack.Data = append(stack.Data, array.Data...)
	}
	return stack, nil
}

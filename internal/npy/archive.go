package npy

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"strings"

	"hbtest/internal/ndarray"
)

const (
	maxArchiveEntries = 1 << 12
	// maxInflation is the most that deflate can shrink anything.
	maxInflation = 1032
)

// Archive lists the arrays of a .npz file.
func Archive(file io.ReaderAt, size int64) ([]ndarray.Variable, error) {
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return nil, fmt.Errorf("the archive was cut or is damaged: %w", err)
	}
	if len(archive.File) > maxArchiveEntries {
		return nil, fmt.Errorf("the archive has %d entries, over the limit of %d; save numpy.stack(...) of the matrices", len(archive.File), maxArchiveEntries)
	}
	var variables []ndarray.Variable
	for _, entry := range archive.File {
		name, isArray := strings.CutSuffix(entry.Name, ".npy")
		if !isArray {
			continue
		}
		variable := ndarray.Variable{Name: name}
		if variable.Shape, err = entryShape(entry); err != nil {
			variable.Other = "nothing readable: " + err.Error()
		} else {
			variable.Load = func() (ndarray.Array, error) { return loadEntry(entry, size) }
		}
		variables = append(variables, variable)
	}
	if len(variables) == 0 {
		return nil, errors.New("this zip archive holds no NumPy arrays; if it is a spreadsheet, save it as CSV")
	}
	return variables, nil
}

func entryShape(entry *zip.File) ([]int, error) {
	r, err := entry.Open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	h, err := readHeader(r)
	return h.shape, err
}

func loadEntry(entry *zip.File, archiveSize int64) (ndarray.Array, error) {
	if entry.UncompressedSize64/maxInflation > min(entry.CompressedSize64, uint64(archiveSize)) {
		return ndarray.Array{}, fmt.Errorf("it claims %d bytes, more than the archive can hold; the file is damaged", entry.UncompressedSize64)
	}
	r, err := entry.Open()
	if err != nil {
		return ndarray.Array{}, err
	}
	defer r.Close()
	array, err := Decode(r, int64(entry.UncompressedSize64))
	if err != nil {
		return ndarray.Array{}, err
	}
	// The checksum is tested at the end of the entry.
	if _, err := r.Read(make([]byte, 1)); !errors.Is(err, io.EOF) && err != nil {
		return ndarray.Array{}, fmt.Errorf("the data is damaged: %w", err)
	}
	return array, nil
}

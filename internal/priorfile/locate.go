package priorfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"hbtest/internal/arrayfile"
	"hbtest/internal/textfile"
)

// Format is the version of a prior folder, which its [ReportName] states.
const Format = 1

// ReportName is the optional file that says how a folder's prior was learned.
const ReportName = "prior.json"

// Manifest is the part of [ReportName] that a reader checks.
type Manifest struct {
	Format int `json:"format"`
	// Parts lists the prior_* files that belong to the prior, as "tx", "rx", "full" and "mean".
	Parts []string `json:"parts"`
}

// extensions are those of the formats in which a folder's files are looked for.
var extensions = []string{".npy", ".npz", ".mat", ".csv", ".tsv", ".txt"}

// variableNames are the usual names of each part, in lower case.
var variableNames = map[string][]string{
	"tx":   {"prior_tx", "st", "s_t", "tx", "rt", "rtx", "r_tx"},
	"rx":   {"prior_rx", "sr", "s_r", "rx", "rr", "rrx", "r_rx"},
	"full": {"prior_full", "full"},
	"mean": {"prior_mean", "mean"},
}

func locate(path string) (map[string]place, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, textfile.Named(path, err)
	}
	if info.IsDir() {
		return locateFiles(path)
	}
	variables, err := arrayfile.Variables(path)
	if err != nil {
		return nil, err
	}
	if len(variables) == 0 {
		return nil, fmt.Errorf("%s: a prior is at least two matrices; name the folder with prior_tx and prior_rx, or a .npz or .mat file that holds both", path)
	}
	places := map[string]place{}
	for _, part := range parts {
		switch found := matching(variables, part); {
		case len(found) == 1:
			places[part] = place{path, found[0]}
		case len(found) > 1:
			return nil, fmt.Errorf("%s: both %s and %s could be prior_%s; keep one, or name it in the rig file's prior, as in %[4]s: %[1]s:%[2]s", path, found[0], found[1], part)
		case part == "tx" || part == "rx":
			return nil, fmt.Errorf("%s: it has no variable prior_%s or %s, only %.200s; rename it, or if these are channels, run `hbtest learn --channel` on them",
				path, part, map[string]string{"tx": "St", "rx": "Sr"}[part], strings.Join(variables, ", "))
		}
	}
	return places, nil
}

// matching returns the variables, or fields of structs, with a usual name for the part.
func matching(variables []string, part string) []string {
	return slices.DeleteFunc(slices.Clone(variables), func(name string) bool {
		return !slices.Contains(variableNames[part], strings.ToLower(name[strings.LastIndex(name, ".")+1:]))
	})
}

// locatePart reads "file" or "file:variable". Any fault shows when the part is read.
func locatePart(path, part string) place {
	if colon := strings.LastIndex(path, ":"); colon > 0 {
		if ext := strings.ToLower(filepath.Ext(path[:colon])); ext == ".mat" || ext == ".npz" {
			return place{path[:colon], path[colon+1:]}
		}
	}
	variables, _ := arrayfile.Variables(path)
	if found := matching(variables, part); len(found) == 1 {
		return place{path, found[0]}
	}
	return place{path: path}
}

func locateFiles(dir string) (map[string]place, error) {
	manifest, err := readManifest(filepath.Join(dir, ReportName))
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, textfile.Named(dir, err)
	}
	places := map[string]place{}
	for _, part := range parts {
		var found []string
		for _, entry := range entries {
			if ext, named := strings.CutPrefix(strings.ToLower(entry.Name()), "prior_"+part); named && slices.Contains(extensions, ext) {
				found = append(found, entry.Name())
			}
		}
		switch {
		case len(found) == 1:
			places[part] = locatePart(filepath.Join(dir, found[0]), part)
		case len(found) > 1:
			return nil, fmt.Errorf("%s: it has both %s and %s; keep one", dir, found[0], found[1])
		case part == "tx" || part == "rx":
			return nil, fmt.Errorf("%s: it has no prior_%s.npy (or .mat, .npz or .csv); name a folder from `hbtest learn` or `hbtest run`", dir, part)
		case slices.Contains(manifest.Parts, part):
			return nil, fmt.Errorf("%s: %s lists prior_%s.npy, which is missing; restore it, or remove %[2]s to do without", dir, ReportName, part)
		}
	}
	return places, nil
}

func readManifest(path string) (Manifest, error) {
	var manifest Manifest
	text, err := textfile.Read(path, 1<<20)
	if errors.Is(err, fs.ErrNotExist) {
		return manifest, nil
	} else if err != nil {
		return manifest, err
	}
	// A newer format may have changed the other fields, so its number comes first.
	err = json.Unmarshal([]byte(text), &manifest)
	switch {
	case manifest.Format > Format:
		return manifest, fmt.Errorf("%s: it has format %d, which is newer than the format %d that this hbtest reads; update hbtest", path, manifest.Format, Format)
	case err != nil || manifest.Format < 1:
		return manifest, fmt.Errorf("%s: it is damaged, or not from `hbtest learn`; remove it to use the prior_* files as they are", path)
	}
	return manifest, nil
}

package rig

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"gopkg.in/yaml.v3"

	"hbtest/internal/failure"
	"hbtest/internal/strictyaml"
	"hbtest/internal/textfile"
)

const (
	// format is the newest version of the rig file that this program reads.
	format       = 1
	maxFileBytes = 4 << 20
	fileName     = "hardware.yaml"
)

// File is a parsed rig file. A rig is checked when it is asked for, so a mistake
// in one does not block the others.
type File struct {
	name, dir string
	rigs      *yaml.Node
}

// header is the top level of a rig file.
type header struct {
	Format int        `yaml:"format" min:"1" doc:"The version of this file's format. By default 1."`
	Rigs   *yaml.Node `yaml:"rigs" required:"true" doc:"The rigs, by name."`
}

// Find returns the rig file to use when none is named: $HBTEST_CONFIG, else
// ./hardware.yaml, else hbtest/hardware.yaml in the user's config folder. It
// returns "" if there is none.
func Find() string {
	if path := os.Getenv("HBTEST_CONFIG"); path != "" {
		return path
	}
	candidates := []string{fileName}
	if dir, err := os.UserConfigDir(); err == nil {
		candidates = append(candidates, filepath.Join(dir, "hbtest", fileName))
	}
	for _, path := range candidates {
		// A file that exists but cannot be read must be reported, not passed over.
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			return path
		}
	}
	return ""
}

// Read parses the rig file at path, in any common text encoding.
func Read(path string) (*File, error) {
	text, err := textfile.Read(path, maxFileBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w (`hbtest init` writes a starter rig file)", err)
	} else if err != nil {
		return nil, err
	}
	return Parse(path, filepath.Dir(path), text)
}

// Parse parses the text of a rig file. Errors call it name, and the paths in it
// are relative to dir.
func Parse(name, dir, text string) (*File, error) {
	at := origin{file: name}
	root, err := strictyaml.Parse(text)
	if err != nil {
		return nil, at.explain(err)
	}
	// The version comes first: a newer file may well have keys that are new.
	var top header
	_ = strictyaml.DecodeKnown(root, "", &top) // Decode below reports any mistake
	if top.Format > format {
		return nil, fmt.Errorf("%s:%d: format: the file has version %d, which is newer than the %d that this hbtest reads; upgrade hbtest", name, strictyaml.Line(root, "format"), top.Format, format)
	}
	// Keys that start with x- are free, to hold anchors.
	if err := strictyaml.Decode(strictyaml.Without(root, func(key string) bool { return strings.HasPrefix(key, "x-") }), "", &top); err != nil {
		return nil, at.explain(err)
	}
	if top.Rigs.Kind != yaml.MappingNode || len(top.Rigs.Content) == 0 {
		return nil, fmt.Errorf("%s:%d: rigs: there is no rig; put each under its name, indented (`hbtest init` writes a starter rig file)", name, strictyaml.Line(root, "rigs"))
	}
	return &File{name: name, dir: dir, rigs: top.Rigs}, nil
}

// Build returns a rig from its keys alone, written as they would be under its
// name in a rig file. Its paths are relative to the working folder.
func Build(name, keys string) (*Config, error) {
	from := origin{file: "rig " + name, dir: ".", line: 1}
	root, err := strictyaml.Parse(keys)
	if err != nil {
		return nil, from.explain(err)
	}
	from.keys = root
	return decode(name, root, from)
}

// Names lists the rigs in the file's order.
func (f *File) Names() []string {
	var names []string
	for name := range strictyaml.Pairs(f.rigs) {
		names = append(names, name.Value)
	}
	return names
}

// Rig returns the named rig, checked as far as that needs no hardware. An empty
// name means the file's only rig.
func (f *File) Rig(name string) (*Config, error) {
	names := f.Names()
	if name == "" && len(names) > 1 {
		return nil, fmt.Errorf("%s has %d rigs, so name one with --rig; %s", f.name, len(names), failure.Choices("", names))
	}
	orDefault(&name, names[0])
	for key, keys := range strictyaml.Pairs(f.rigs) {
		if key.Value == name {
			return decode(name, keys, origin{file: f.name, dir: f.dir, keys: keys, line: key.Line})
		}
	}
	return nil, fmt.Errorf("%s has no rig named %q; %s", f.name, name, failure.Choices(name, names))
}

func decode(name string, keys *yaml.Node, from origin) (*Config, error) {
	var doc document
	err := strictyaml.Decode(keys, "", &doc)
	config := &doc.Config
	config.Name, config.origin = name, from
	if err == nil {
		err = config.decodeDevices(doc.Devices)
	}
	if err == nil {
		config.setDefaults()
		err = config.validate()
	}
	if err != nil {
		return nil, from.explain(err)
	}
	return config, nil
}

// Path resolves a path that stands in the rig file.
func (c *Config) Path(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(c.origin.dir, path)
}

// Source names the rig file that the rig came from.
func (c *Config) Source() string { return c.origin.file }

// YAML returns a rig file that holds this rig alone, with its defaults and
// overrides. Its paths are still relative to the original's folder.
func (c *Config) YAML() ([]byte, error) {
	rigs := &yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{strictyaml.Encode(c.Name), c.encode()}}
	return strictyaml.Marshal(strictyaml.Encode(header{Format: format, Rigs: rigs}))
}

func (c *Config) encode() *yaml.Node {
	return strictyaml.Encode(document{Config: *c, Devices: c.devicesNode()})
}

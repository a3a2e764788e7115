package driver

import (
	"context"
	"maps"
	"slices"
	"sync"
)

// Type is a kind of device that a rig file can name under `type`.
type Type struct {
	Name string
	// Summary is one line, for editors and error messages.
	Summary string
	// New returns a pointer to a struct that holds the defaults. The device's
	// keys are decoded into it: each field has a `yaml:"key"` tag and a
	// `doc:"…"` tag, and may have `required:"true"`, `oneof:"a,b"`, `min:"0"`
	// and `max:"3"`. A field may be a bool, number, string, [time.Duration],
	// [encoding.TextUnmarshaler], or a pointer, slice, map or struct of those.
	New func() Config
}

// Config is the decoded description of one device.
type Config interface {
	// Validate checks what the tags cannot, and touches no hardware.
	// It reports a mistake through [BadSetting].
	Validate() error
	// Open connects, checks the device's identity and leaves it inert.
	// If it fails, it leaves nothing open.
	Open(ctx context.Context, env Env) (Device, error)
}

// BoardConfig is the [Config] of a [Board]. It lets an element map be checked
// before anything is opened.
type BoardConfig interface {
	Config
	Info() BoardInfo
}

// Dependent is a [Config] whose device uses others, as a board uses its bus.
// They are opened before it and halted after it.
type Dependent interface {
	// Needs maps each key that names a device to that name.
	Needs() map[string]string
}

// Exclusive is a [Config] whose hardware only one run may use at a time.
type Exclusive interface {
	// Resources names the hardware the same way in every rig file, as in
	// "tcp:192.168.2.1:30431" or "file:/dev/ttyACM0".
	Resources() []string
}

// Env is what a device is handed on opening.
type Env struct {
	// Name is the device's name in the rig file.
	Name string
	// Dir is the rig file's folder, against which its paths are resolved.
	Dir   string
	Clock Clock
	// Devices holds the open devices that [Dependent.Needs] named.
	Devices map[string]Device
	// Emulator is set under --sim. The driver must then talk to it alone, and
	// never to the address, port, library or command in the rig file.
	Emulator *Endpoint
}

// Endpoint is where an emulator can be reached.
type Endpoint struct {
	// Protocol is "iiod" or "serprog" for an emulator that other programs can
	// reach, and empty otherwise.
	Protocol string
	// Address is host:port on loopback, or a pseudo-terminal's path.
	Address string
	// InProcess stands in for a kernel interface, a C library or a child
	// process. Its type is agreed between the driver and its emulator.
	InProcess any
}

var registry = struct {
	sync.Mutex
	types map[string]Type
}{types: map[string]Type{}}

// Register adds a type of device, usually from a package's init function.
// It panics if the name is empty or taken, or New is nil.
func Register(t Type) {
	registry.Lock()
	defer registry.Unlock()
	if _, taken := registry.types[t.Name]; taken || t.Name == "" || t.New == nil {
		panic("driver: cannot register type " + t.Name + ": it needs an unused name and a New function")
	}
	registry.types[t.Name] = t
}

// Lookup returns the registered type of that name.
func Lookup(name string) (Type, bool) {
	registry.Lock()
	defer registry.Unlock()
	t, ok := registry.types[name]
	return t, ok
}

// TypeNames lists the registered types in order.
func TypeNames() []string {
	registry.Lock()
	defer registry.Unlock()
	return slices.Sorted(maps.Keys(registry.types))
}

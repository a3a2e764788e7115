package rig

import (
	"maps"
	"regexp"
	"slices"

	"gopkg.in/yaml.v3"

	"hbtest/driver"
	"hbtest/internal/failure"
	"hbtest/internal/strictyaml"
)

// device is one entry of a rig's `devices`.
type device struct {
	name, kind string
	config     driver.Config
	// keys is the entry as written.
	keys *yaml.Node
}

// needs maps each key that names another device to that name.
func (d device) needs() map[string]string {
	if dependent, ok := d.config.(driver.Dependent); ok {
		return dependent.Needs()
	}
	return nil
}

const maxDevices = 1024

var deviceName = regexp.MustCompile(`^[\pL\pN_-]{1,64}$`)

// decodeDevices reads the `devices` section into c.devices.
func (c *Config) decodeDevices(section *yaml.Node) error {
	if section == nil {
		return nil
	}
	if err := strictyaml.Decode(section, "devices", new(map[string]*yaml.Node)); err != nil {
		return err
	}
	if len(section.Content) > 2*maxDevices {
		return driver.BadSetting("devices", "there are more than %d; a rig may have no more", maxDevices)
	}
	for name, keys := range strictyaml.Pairs(section) {
		decoded, err := decodeDevice(name.Value, keys)
		if err != nil {
			return err
		}
		c.devices = append(c.devices, decoded)
	}
	if err := c.checkSharing(); err != nil {
		return err
	}
	return c.orderDevices()
}

// checkSharing refuses two names for one piece of hardware. Boards may share a
// line, which their bus checks, and devices of different types a host.
func (c *Config) checkSharing() error {
	users := map[string][]device{}
	for _, d := range c.devices {
		exclusive, ok := d.config.(driver.Exclusive)
		if !ok {
			continue
		}
		_, isBoard := d.config.(driver.BoardConfig)
		for _, resource := range exclusive.Resources() {
			for _, other := range users[resource] {
				if _, alsoBoard := other.config.(driver.BoardConfig); isBoard != alsoBoard || !isBoard && other.kind == d.kind {
					return driver.BadSetting("devices."+d.name, "%s uses %s too; change one of them, or keep one device and name it in both places", other.name, resource)
				}
			}
			users[resource] = append(users[resource], d)
		}
	}
	return nil
}

func decodeDevice(name string, keys *yaml.Node) (device, error) {
	key := "devices." + name
	if !deviceName.MatchString(name) {
		return device{}, driver.BadSetting(key, "a device's name may hold up to 64 letters, digits, - and _; rename it")
	}
	named := strictyaml.Child(keys, "type")
	if named == nil {
		return device{}, driver.BadSetting(key+".type", "this key is missing; %s", failure.Choices("", driver.TypeNames()))
	}
	kind, ok := driver.Lookup(named.Value)
	if !ok {
		return device{}, driver.BadSetting(key+".type", "%q is not a type that this program has a driver for; %s", named.Value, failure.Choices(named.Value, driver.TypeNames()))
	}
	config := kind.New()
	if err := strictyaml.Decode(strictyaml.Without(keys, func(k string) bool { return k == "type" }), key, config); err != nil {
		return device{}, err
	}
	return device{name, kind.Name, config, keys}, within(key, config.Validate())
}

// orderDevices puts each device after those that it needs, and otherwise keeps
// the file's order.
func (c *Config) orderDevices() error {
	var ordered []device
	done := map[string]bool{} // false while a device's needs are being visited
	var visit func(d device) error
	visit = func(d device) error {
		if finished, seen := done[d.name]; finished {
			return nil
		} else if seen {
			return driver.BadSetting("devices."+d.name, "this device needs itself, directly or through others; break the loop")
		}
		done[d.name] = false
		needs := d.needs()
		for _, key := range slices.Sorted(maps.Keys(needs)) {
			needed, err := c.device("devices."+d.name+"."+key, needs[key])
			if err == nil {
				err = visit(needed)
			}
			if err != nil {
				return err
			}
		}
		done[d.name] = true
		ordered = append(ordered, d)
		return nil
	}
	for _, d := range c.devices {
		if err := visit(d); err != nil {
			return err
		}
	}
	c.devices = ordered
	return nil
}

// device returns the device that a key names.
func (c *Config) device(key, name string) (device, error) {
	for _, d := range c.devices {
		if d.name == name {
			return d, nil
		}
	}
	return device{}, driver.BadSetting(key, "no device is named %q; %s", name, c.deviceChoices(name))
}

func (c *Config) deviceChoices(unknown string) string {
	if c.Simulated() {
		return "add it under devices"
	}
	names := make([]string, len(c.devices))
	for i, d := range c.devices {
		names[i] = d.name
	}
	return failure.Choices(unknown, names)
}

// DeviceType returns the type of the named device, or "" if there is none.
func (c *Config) DeviceType(name string) string {
	found, _ := c.device("", name) // the zero device has no type
	return found.kind
}

// devicesNode returns the `devices` section, or nil.
func (c *Config) devicesNode() *yaml.Node {
	if c.Simulated() {
		return nil
	}
	section := &yaml.Node{Kind: yaml.MappingNode}
	for _, d := range c.devices {
		section.Content = append(section.Content, strictyaml.Encode(d.name), d.keys)
	}
	return section
}

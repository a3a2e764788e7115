package iiodsim

import (
	"fmt"

	"hbtest/internal/emulator"
)

func init() { emulator.Register("ad936x", startRadio) }

// model is what tells the boards apart. Frequencies are in Hz.
type model struct {
	name                string
	chips, chains       int // chains per chip
	minRx, minTx, maxLO int64
	maxRate             int64
	maxBandwidth        int
}

var models = map[string]model{
	"pluto":      {"PlutoSDR with AD9363A", 1, 1, 325e6, 325e6, 3800e6, 61.44e6, 20e6},
	"pluto-2r2t": {"PlutoSDR with AD9361", 1, 2, 70e6, 46875001, 6000e6, 30.72e6, 56e6},
	"fmcomms2":   {"FMCOMMS2", 1, 2, 70e6, 46875001, 6000e6, 61.44e6, 56e6},
	"fmcomms3":   {"FMCOMMS3", 1, 2, 70e6, 46875001, 6000e6, 61.44e6, 56e6},
	"fmcomms5":   {"FMCOMMS5", 2, 2, 70e6, 46875001, 6000e6, 61.44e6, 56e6},
}

// Keys of a chip's attributes.
const (
	rxFrequency = "OUTPUT altvoltage0 frequency"
	txFrequency = "OUTPUT altvoltage1 frequency"
	sampleRate  = "INPUT voltage0 sampling_frequency"
	// selfTest is 1 while the chip sends a pattern of its own in place of the samples.
	selfTest = "DEBUG bist_prbs"
)

const (
	statusRegister = 0x80000088
	overflowFlag   = 4
	// syncWrites is six steps on each of two chips.
	syncWrites = 12
)

// radio is an AD936x board.
type radio struct {
	model
	port     emulator.Port
	phys     []*device
	cores    []*device
	adc, dac *device
	status   uint64
	// syncProgress counts the multichip writes that came in the right order.
	syncProgress int

	source   source
	waveform [][]complex64 // of the cyclic buffer; nil until it is pushed
	onAir    string        // what the model was last told
	loads    int
	heard    [][]complex64
}

func startRadio(setup emulator.Setup) (emulator.Emulator, error) {
	var keys struct {
		Model string `yaml:"model"`
	}
	if err := setup.Decode(&keys); err != nil {
		return nil, err
	}
	m, known := models[keys.Model]
	if !known {
		return nil, fmt.Errorf("there is no emulator for the model %q", keys.Model)
	}
	r := &radio{model: m, port: setup.Port}
	adcName := "cf-ad9361-lpc"
	r.phys, r.cores = []*device{r.newChip("ad9361-phy", 0)}, []*device{r.newCore("cf-ad9361-dds-core-lpc", m.chips*m.chains)}
	if m.chips == 2 {
		adcName = "cf-ad9361-A"
		r.phys, r.cores = append(r.phys, r.newChip("ad9361-phy-B", 1)), append(r.cores, r.newCore("cf-ad9361-dds-core-B", 0))
	}
	r.dac, r.adc = r.cores[0], r.newStream(adcName, m.chips*m.chains, false, "le:S12/16>>0")
	r.adc.addRegisters(func(address uint64) uint64 {
		if address == statusRegister {
			return r.status
		}
		return 0
	}, func(address, value uint64) {
		if address == statusRegister {
			r.status &^= value
		}
	})
	devices := append(append([]*device{}, r.phys...), append([]*device{r.adc}, r.cores...)...)
	for _, dev := range devices {
		dev.changed, dev.reset, dev.hostsDaemon = r.radiate, func() { r.reboot(devices) }, true
	}
	r.adc.changed = func() {}
	facts := map[string]string{"hw_model": "simulated " + m.name, "hw_serial": "simulated-" + setup.Name}
	return listen(setup.Port, facts, devices...)
}

func (r *radio) newStream(name string, chains int, output bool, format string) *device {
	stream := newDevice(name, r.port)
	stream.radio = r
	for index := range 2 * chains {
		place := stream.addChannel(channel{id: numbered("voltage", index), output: output, format: format})
		stream.add("", nil, place+"sampling_frequency").show = func() string { return r.phys[0].text(sampleRate) }
	}
	if chains > 0 {
		stream.add("0", integer(0, maxBlock), "BUFFER watermark")
		stream.add("8", nil, "BUFFER length_align_bytes")
	}
	return stream
}

// newCore makes a DAC core, which has two tones for each of I and Q of a chain.
// They start switched off but not at zero scale, so closing a buffer sounds them.
func (r *radio) newCore(name string, streamed int) *device {
	core := r.newStream(name, streamed, true, "le:S16/16>>0")
	for index := range 4 * r.chains {
		quadrature := index / 2 % 2
		place := core.addChannel(channel{id: numbered("altvoltage", index), output: true,
			name: fmt.Sprintf("TX%d_%c_F%d", index/4+1, "IQ"[quadrature], index%2+1)})
		core.add("1000000", integer(0, r.maxRate/2), place+"frequency")
		core.add([]string{"90000", "0"}[quadrature], integer(0, 360000), place+"phase")
		core.add("0.250000", func(text string) (string, errno) {
			scale, status := decimal(text, 0, 1)
			return micro(scale), status
		}, place+"scale")
		core.add("0", func(text string) (string, errno) {
			switch text {
			case "0":
				r.source = fromZeros
			case "1":
				r.source = fromTones
			}
			return flag(text)
		}, place+"raw").show = func() string {
			if r.source == fromTones {
				return "1"
			}
			return "0"
		}
	}
	return core
}

func (r *radio) reboot(devices []*device) {
	for _, dev := range devices {
		dev.powerUp()
	}
	r.syncProgress, r.status = 0, 0
	r.selectSource(fromZeros)
}

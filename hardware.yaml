# The rigs that hbtest knows. This file is also built into the program, so that
# `hbtest run --rig lab1` works in any folder. `hbtest init` writes a starter file
# for a rig of your own, and docs/rig-file.md lists every key.
format: 1
rigs:
  # A rig that names no devices is simulated.
  lab1:
    description: The paper's set-up, simulated
    tx: {antennas: 32, chains: 8, bits: 6}   # network: full (default), subarray, switch or direct
    rx: {antennas: 16, chains: 8, bits: 6}
    prior: {rho: 0.8, theta: 0.7rad}         # or {tx: st.npy, rx: sr.npy}
    training: {energy: 64, trials: 100}      # 64 is linear; 18dB would be about the same

  # The rigs below name real devices. Copy one and change its addresses, or try it
  # with --sim, which keeps the drivers and puts emulators behind them.
  # docs/hardware.md has their wiring. Check each ceiling against your own bench.
  # Which way a code turns the phase is unconfirmed for the ADAR1000, PE44820 and
  # HMC649A: `hbtest pattern` shows it, and `phase_sign` or a calibration settles it.

  phaser:
    description: The stock ADI CN0566 kit, with its transmit antenna 1.5 m away at boresight
    frequency: 10.25 GHz
    source_in_place: true                    # that antenna is the known source of rx.fixture
    devices:
      kit: {type: cn0566, address: phaser.local}
      beam: {type: adar1000-iio, host: kit, chips: [BEAM0, BEAM1], direction: rx, no_external_pa: true}
      lo: {type: adf4159, host: kit}
      pluto: {type: ad936x, model: pluto-2r2t, address: "phaser.local:50901"}
    tx:
      antennas: 1
      network: direct
      radio: pluto
      channels: [2]
      mixer: &phaser-mixer {side: high, if: 2.2 GHz, synthesizer: lo}
    rx:
      antennas: 8
      chains: 2
      bits: 7
      network: subarray
      spacing: 14mm
      radio: pluto
      channels: [2, 1]                       # elements 1-4 reach the Pluto's second input
      boards: [{device: beam, antennas: [7, 8, 5, 6, 3, 4, 1, 2]}]
      mixer: *phaser-mixer
      alignment: known-source
      fixture: {angle: 0deg, distance: 1.5m}
    ceiling: {attenuation: 10dB}
    prior: {rho: 0.8, theta: 0.7rad}
    training: {energy: 20dB, trials: 100}
    sim: {round_trips: {kit: 500us, pluto: 500us}}

  sband:
    description: 4×4, fully connected; PE44820s on serprog, and one Pluto in 2R2T mode
    frequency: 2 GHz
    devices:
      pico: {type: serprog, port: /dev/ttyACM0, speed: 4 MHz}
      shifters: {type: pe44820, bus: pico, addresses: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]}
      pluto: {type: ad936x, model: pluto-2r2t, address: 192.168.2.1}
    tx:
      antennas: 4
      chains: 2
      bits: 8
      radio: pluto
      boards: [{device: shifters, channels: [1, 2, 3, 4, 5, 6, 7, 8]}]   # chain 1's antennas, then chain 2's
      alignment: over-the-air
      fixture: {angle: 20deg, distance: 2m}
    rx:
      antennas: 4
      chains: 2
      bits: 8
      radio: pluto
      boards: [{device: shifters, channels: [9, 10, 11, 12, 13, 14, 15, 16]}]
      alignment: over-the-air
      fixture: {angle: 20deg, distance: 2m}
    ceiling: {attenuation: 10dB}
    prior: {rho: 0.8, theta: 0.7rad}
    training: {energy: 20dB, trials: 100}
    sim: {round_trips: {pico: 1ms, pluto: 500us}}

  quad:
    description: 8×8 with 4 chains on an FMCOMMS5; shift registers on spidev and on GPIO
    frequency: 3.5 GHz
    devices:
      spi: {type: spidev, device: /dev/spidev0.0, speed: 4 MHz}
      pins: {type: gpio-spi, clock: GPIO21, data_out: GPIO20, selects: [GPIO16]}
      tx-shifters: {type: shift-register, bus: spi, preset: maps-010164, channels: 32}
      rx-shifters: {type: shift-register, bus: pins, preset: hmc649a, channels: 32}
      fmcomms5: {type: ad936x, model: fmcomms5, address: analog.local}
    tx:
      antennas: 8
      chains: 4
      bits: 6
      phase_sign: delay                      # a MAPS-010164's larger code is more delay
      radio: fmcomms5
      boards: [{device: tx-shifters}]
      alignment: over-the-air                # the two chips come up with new phases
      fixture: {angle: 20deg, distance: 2m}
    rx:
      antennas: 8
      chains: 4
      bits: 6
      radio: fmcomms5
      boards: [{device: rx-shifters}]
      alignment: over-the-air
      fixture: {angle: 20deg, distance: 2m}
    ceiling: {attenuation: 10dB}
    prior: {rho: 0.8, theta: 0.7rad}
    training: {energy: 20dB, trials: 50}
    sim: {round_trips: {fmcomms5: 500us}}

  xband:
    description: 8×8 in ADAR1000 subarrays on SPI; mixers on a shared LO, and an FMCOMMS3
    frequency: 10 GHz
    devices:
      tx-spi: {type: spidev, device: /dev/spidev0.0, speed: 3.6 MHz}
      rx-spi: {type: spidev, device: /dev/spidev0.1, speed: 3.6 MHz}
      # DANGER: these are bare ADAR1000s. With power amplifiers on the board, replace
      # no_external_pa by their bias, or a reset can destroy them. See docs/boards.md.
      tx-array: {type: adar1000, bus: tx-spi, direction: tx, chips: [{address: 0}, {address: 1}], no_external_pa: true}
      rx-array: {type: adar1000, bus: rx-spi, direction: rx, chips: [{address: 0}, {address: 1}], no_external_pa: true}
      fmcomms3: {type: ad936x, model: fmcomms3, address: analog.local}
    tx:
      antennas: 8
      chains: 2
      bits: 7
      network: subarray
      radio: fmcomms3
      boards: [{device: tx-array}]
      mixer: &xband-mixer {side: low, lo: 7 GHz}   # one bench synthesizer, set by hand
      alignment: loopback                    # the operator is asked to connect it, unless `route` does
      fixture: {angle: 20deg, distance: 1m}
    rx:
      antennas: 8
      chains: 2
      bits: 7
      network: subarray
      radio: fmcomms3
      boards: [{device: rx-array}]
      mixer: *xband-mixer
      alignment: loopback
      fixture: {angle: 20deg, distance: 1m}
    ceiling: {attenuation: 10dB}
    prior: {rho: 0.8, theta: 0.7rad}
    training: {energy: 20dB, trials: 50}
    sim: {round_trips: {fmcomms3: 500us}}

  usrp:
    description: 8×8 with 2 chains; two SoapySDR radios on a shared 10 MHz and PPS, and shift registers
    frequency: 3.5 GHz
    free_running: false
    devices:
      # These names can swap at replugging, and the ends with them: prefer /dev/serial/by-id.
      tx-pico: {type: serprog, port: /dev/ttyACM0}
      rx-pico: {type: serprog, port: /dev/ttyACM1}
      tx-shifters: {type: shift-register, bus: tx-pico, preset: hmc649a, channels: 16}
      rx-shifters: {type: shift-register, bus: rx-pico, preset: hmc649a, channels: 16}
      tx-usrp: {type: soapy, args: "driver=uhd,serial=31AB001", clock_source: external, time_source: external}
      rx-usrp: {type: soapy, args: "driver=uhd,serial=31AB002", clock_source: external, time_source: external, time_from: tx-usrp}
    tx:
      antennas: 8
      chains: 2
      bits: 6
      radio: tx-usrp
      boards: [{device: tx-shifters}]
      alignment: over-the-air
      fixture: {angle: 20deg, distance: 2m}
    rx:
      antennas: 8
      chains: 2
      bits: 6
      radio: rx-usrp
      boards: [{device: rx-shifters}]
      alignment: over-the-air
      fixture: {angle: 20deg, distance: 2m}
    ceiling: {attenuation: 10dB}
    prior: {rho: 0.8, theta: 0.7rad}
    training: {energy: 20dB, trials: 50}
    sim: {round_trips: {tx-pico: 1ms, rx-pico: 1ms}}

format: 1
rigs:
  lab1:
    description: The paper's set-up, simulated
    tx: {antennas: 32, chains: 8, bits: 6}
    rx: {antennas: 16, chains: 8, bits: 6}
    prior: {rho: 0.8, theta: 0.7rad}
    training: {energy: 64, trials: 100}
  phaser:
    description: The stock ADI CN0566 kit, with its transmit antenna 1.5 m away at boresight
    frequency: 10.25 GHz
    source_in_place: true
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
      channels: [2, 1]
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
      boards: [{device: shifters, channels: [1, 2, 3, 4, 5, 6, 7, 8]}]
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
      phase_sign: delay
      radio: fmcomms5
      boards: [{device: tx-shifters}]
      alignment: over-the-air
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
      mixer: &xband-mixer {side: low, lo: 7 GHz}
      alignment: loopback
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
  every-key:
    description: A simulated rig with the keys that the others lack
    frequency: 28 GHz
    sample_rate: 10 MS/s
    tx: {antennas: 2, chains: 2, table: shifter.csv, positions: [[0, 0, 0], [5mm, 0, 1mm]], alignment: fixed}
    rx: {antennas: 4, chains: 2, network: switch}
    prior: {tx: st.npy, rx: sr.npy, full: full.npy, mean: mean.npy}
    training: {method: mo-altmin, estimator: omp, energy: 30dB, slots: 4, settings: 3, trials: 2}
    data: {streams: 2, power: 0dB, beams: digital, speed: 3m/s, carrier: 2e9, bandwidth: 1 MHz}
    path_gain: -50dB
    noise: -100dB
    noise_after_combiner: 10%
    measure_levels: true
    free_running: true
    phase_reference: {tx_channel: 4, rx_channel: 3, share: 10%}
    realign_every: 5
    self_check: false
    reference_sweep: true
    calibration: {dir: tables, tolerance: 1 MHz, max_age: 2d}
    limits: {nmse: -8dB, predicted_nmse: -8dB, self_check: 1dB, calibration_residual: -30dB, time: 1min, training_time: 5ms}
    ceiling: {attenuation: 3dB, peak: 0.7}
    settling: 20us
    wait: 10min
    before_trial: [move, --to]
    route: [connect]
    sim:
      hardware_seed: 7
      element_phase_error: 20°
      element_gain_error: 1dB
      bit_phase_error: 2deg
      bit_gain_error: 0.2dB
      tx: {table: shifter.csv, reversed_phase: true, phases: [0, 1rad], gains: [0, -1dB], chain_phases: [0, 90deg], chain_delays: [0, 2]}
      rx: {dead: [{antenna: 1, chain: 2}], stuck: [{antenna: 2}], swapped: [{antenna: 3}, {antenna: 4}]}
      static: false
      coherence: 10
      echo: {delay: 1us, level: -10dB}
      no_fixtures: true
      keep_prior: true
      path_gain: -51dB
      noise: -101dB
      noise_after_combiner: 20%
      leakage: -10dB
      reference_gain: 20dB
      dac_bits: 12
      adc_bits: 12
      dc_offset: -40dB
      iq_imbalance: -30dB
      random_chain_phases: true
      retunes: true
      drift: 0.1deg
      frequency_offset: 2ppm
      phase_noise: 100 Hz
      delay: 2us
      settling: 10us
      untimed: true
      real_time: true
      pace: 1ms
      ignores_writes: [tx-board]
      faults: [{kind: timeout, device: radio, rate: 1%, trial: 2, setting: 1, times: 2}]
  learned:
    tx: {antennas: 1, network: direct}
    rx: {antennas: 1, network: direct}
    prior: {dir: prior}

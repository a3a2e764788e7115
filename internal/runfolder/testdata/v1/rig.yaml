format: 1
rigs:
  small:
    frequency: 2 GHz
    sample_rate: 4 MHz
    tx:
      antennas: 3
      chains: 2
      bits: 2
      network: full
      alignment: over-the-air
    rx:
      antennas: 2
      chains: 1
      bits: 3
      network: full
    prior:
      rho: 0.8
      theta: 0.7rad
    training:
      method: tuned
      estimator: lmmse
      energy: 1000
      slots: 4
      trials: 3
    limits:
      nmse: -3dB
    ceiling:
      peak: 0.5
    sim:
      element_phase_error: 10deg
      leakage: -10dB
      random_chain_phases: true
      pace: 400ms

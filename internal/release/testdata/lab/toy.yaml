rigs:
  toy:
    frequency: 2.4 GHz
    ceiling: {attenuation: 0dB}
    path_gain: -60dB
    noise: -110dB
    devices:
      shifters: {type: file-board, path: codes.bin, channels: 4}
      sdr: {type: toy-radio, codes: codes.bin}
    tx: {antennas: 1, network: direct, radio: sdr}
    rx: {antennas: 4, chains: 1, bits: 6, radio: sdr, boards: [{device: shifters}]}
    training: {energy: 40dB, trials: 2}

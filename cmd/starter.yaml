# A rig file for hbtest. Paths in it are relative to this file.
# Quantities take units: 2.4 GHz, 18dB, 30deg, 14mm, 20us.
format: 1
rigs:
  # A rig that names no devices is simulated. This one is the paper's set-up.
  lab1:
    tx: {antennas: 32, chains: 8, bits: 6, network: full}   # or subarray, switch, direct
    rx: {antennas: 16, chains: 8, bits: 6}
    prior: {rho: 0.8, theta: 0.7rad}   # or {tx: st.npy, rx: sr.npy}, or {dir: prior} from `hbtest learn`
    training:
      energy: 64        # over the noise, in all slots together: 64 is linear, 18dB is not
      trials: 100
      # method: paper   # by default tuned
      # slots: 16       # send at most this many slots
      # settings: 8     # update the boards at most this often per trial

    # Without this section the simulated hardware is ideal apart from its phase steps.
    # sim:
    #   element_phase_error: 20deg   # rms, fixed, per phase shifter
    #   element_gain_error: 1dB
    #   adc_bits: 12
    #   static: true                 # one channel for all trials, as on a bench

package cmd

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"hbtest/internal/boardtest"
)

func TestLab1MeasuresWhatThePaperPredicts(t *testing.T) {
	t.Parallel()
	result, _ := runResult(t, "--rig", "lab1", "--method", "paper", "--trials", "300")
	if result.Slots != 37 || result.Settings != 37 || result.Trials != 300 || !result.Simulated || !result.Complete {
		t.Errorf("got %+v", result)
	}
	if math.Abs(*result.PredictedNMSE+8.30) > 0.05 || math.Abs(*result.NMSE-*result.PredictedNMSE) > 0.25 {
		t.Errorf("predicted %.2f dB and measured %.2f dB, want −8.30 for both", *result.PredictedNMSE, *result.NMSE)
	}
}

func TestMeasuredAgreesWithPredictedOnEveryKindOfRig(t *testing.T) {
	t.Parallel()
	for name, changes := range map[string][]string{
		"subarrays":        {"tx.network=subarray", "rx.network=subarray"},
		"switches":         {"tx={antennas: 4, chains: 2, network: switch}", "rx={antennas: 5, chains: 2, network: switch}"},
		"direct":           {"tx={antennas: 2, network: direct}", "rx={antennas: 3, network: direct}"},
		"single chains":    {"tx.chains=1", "rx.chains=1"},
		"ends differ":      {"tx={antennas: 6, chains: 3, bits: 2, phase_sign: delay}", "rx={antennas: 5, chains: 2, bits: 1}"},
		"digital":          {"training.method=digital-equal"},
		"noise after":      {"sim.noise_after_combiner=90%", "rx.bits=1"},
		"converters":       {"sim={dac_bits: 12, adc_bits: 12, dc_offset: -40dB, iq_imbalance: -25dB}"},
		"untimed":          {"sim={untimed: true, delay: 1.3us}"},
		"settling":         {"sim.settling=1ms"},
		"weak path":        {"sim.path_gain=-110dB"},
		"very high energy": {"training.energy=60dB"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			args := []string{"--config", rigFile(t, smallRig+"training: {energy: 25dB, trials: 500}")}
			for _, change := range changes {
				args = append(args, "--set", change)
			}
			result, _ := runResult(t, args...)
			if gap := *result.NMSE - *result.PredictedNMSE; math.Abs(gap) > 3.5**result.NMSEError || *result.NMSEError > 0.25 {
				t.Errorf("measured %.2f ± %.2f dB, predicted %.2f dB", *result.NMSE, *result.NMSEError, *result.PredictedNMSE)
			}
		})
	}
}

// recompute is a dense textbook LMMSE from the codes and measurements alone.
const recompute = `
import glob, os
a = {os.path.basename(p)[:-4]: np.load(p) for p in glob.glob(sys.argv[1] + "/*.npy")}
result = json.load(open(sys.argv[1] + "/result.json"))
shift = lambda codes, bits: np.where(codes < 0, 0, np.exp(2j * np.pi * codes / 2**bits))
v = np.einsum("qnk,qk->qn", shift(a["tx_codes"], 4), a["tx_weights"])
w = shift(a["rx_codes"], 3).conj()
assert np.allclose(v, a["precoders"]) and np.allclose(w, a["combiners"])
assert np.allclose(w.conj().transpose(0, 2, 1) @ w, a["noise"])
assert np.isclose((abs(v)**2).sum(), result["energy"])
assert all(a[k].dtype == np.complex128 for k in ("estimate", "channel", "measurements", "noise", "precoders", "combiners", "tx_weights"))
T, M, N = a["estimate"].shape
Q, _, K = w.shape
assert (T, Q) == (result["trials"], result["slots"]) and a["measurements"].shape == (T, Q, K)
A = np.vstack([np.kron(v[q][None], w[q].conj().T) for q in range(Q)])
C = np.kron(a["prior_tx"].T, a["prior_rx"])
R = np.zeros((Q * K, Q * K), complex)
for q in range(Q):
    R[q * K:(q + 1) * K, q * K:(q + 1) * K] = a["noise"][q]
F = C @ A.conj().T @ np.linalg.pinv(A @ C @ A.conj().T + R, 1e-12, hermitian=True)
H = (a["measurements"].reshape(T, -1) @ F.T).reshape(T, N, M).transpose(0, 2, 1)
assert np.allclose(H, a["estimate"], atol=1e-4), abs(H - a["estimate"]).max()
db = lambda x: 10 * np.log10(x.real)
assert abs(db(np.trace(C - F @ A @ C) / np.trace(C)) - result["predicted_nmse_db"]) < 1e-4
assert abs(db((abs(H - a["channel"])**2).sum() / (abs(a["channel"])**2).sum()) - result["nmse_db"]) < 1e-3
print("ok")
`

func TestNumPyRecomputesTheEstimate(t *testing.T) {
	t.Parallel()
	config := rigFile(t, "tx: {antennas: 10, chains: 3, bits: 4}\nrx: {antennas: 6, chains: 2, bits: 3, network: subarray}\nprior: {rho: 0.8, theta: 0.7rad}")
	for _, method := range [][]string{{}, {"--method", "paper"}} {
		_, dir := runResult(t, append(method, "--config", config, "--trials", "4")...)
		if got := numpy(t, recompute, dir); got != "ok" {
			t.Error(got)
		}
	}
}

func TestOneSeedGivesOneResultOnAnyNumberOfCores(t *testing.T) {
	estimates := func(cores int, seed string) []byte {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		_, dir := runResult(t, "--rig", "lab1", "--trials", "3", "--seed", seed)
		data, err := os.ReadFile(filepath.Join(dir, "estimate.npy"))
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	one := estimates(1, "7")
	if !bytes.Equal(one, estimates(5, "7")) || bytes.Equal(one, estimates(2, "8")) {
		t.Error("the estimates must depend on the seed, and on the seed alone")
	}
}

func TestSummarySaysWhatWasRun(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "first")
	got := succeed(t, "run", "--rig", "lab1", "--method", "paper", "--trials", "2", "--out", dir)
	for _, part := range []string{"lab1", "SIMULATED", "37 slots in 37 settings", "predicted NMSE  -8.3", "measured NMSE", "design", dir} {
		if !strings.Contains(got.stdout, part) {
			t.Errorf("the summary lacks %q:\n%s", part, got.stdout)
		}
	}
	before, _ := os.ReadFile(filepath.Join(dir, "result.json"))
	call(t, "run", "--rig", "lab1", "--out", dir).wantError(t, 2, dir, "never overwritten")
	if after, _ := os.ReadFile(filepath.Join(dir, "result.json")); len(before) == 0 || !bytes.Equal(before, after) {
		t.Error("the earlier run was changed")
	}
}

func TestBadFlagsExitWith2AndLeaveNothing(t *testing.T) {
	t.Parallel()
	for hint, args := range map[string][]string{
		`did you mean "lab1"`:      {"--rig", "lab2"},
		"name one with --rig":      {},
		`--method: "papr"`:         {"--rig", "lab1", "--method", "papr"},
		`--energy: "NaN"`:          {"--rig", "lab1", "--energy", "NaN"},
		"--energy: \"-1\" is out":  {"--rig", "lab1", "--energy=-1"},
		"--trials: 0 is out":       {"--rig", "lab1", "--trials", "0"},
		"--slots: -4 is out":       {"--rig", "lab1", "--slots=-4"},
		"tx.chains=40: tx.chains":  {"--rig", "lab1", "--set", "tx.chains=40"},
		"missing.npy":              {"--rig", "lab1", "--channel", "missing.npy"},
		"--channel is empty":       {"--rig", "lab1", "--channel", ""},
		"--limit is empty":         {"--rig", "lab1", "--limit", ""},
		"nmse= has no bound":       {"--rig", "lab1", "--limit", "nmse="},
		"missing.yaml":             {"--config", "missing.yaml"},
		"hbtest run --help":        {"--rigg", "lab1"},
		"use 1 to 1024":            {"--rig", "lab1", "--set", "rx.antennas=1e9"},
		"no analog network can ma": {"--config", rigFile(t, unpluggedRig), "--method", "digital"},
	} {
		dir := filepath.Join(t.TempDir(), "run")
		call(t, append([]string{"run", "--out", dir}, args...)...).wantError(t, 2, hint)
		if _, err := os.Stat(dir); err == nil {
			t.Errorf("%v left a folder", args)
		}
	}
}

// unpluggedRig has a real device at a closed loopback port.
const unpluggedRig = `
frequency: 2.4 GHz
ceiling: {attenuation: 20dB}
devices: {pluto: {type: ad936x, model: pluto-2r2t, address: "127.0.0.1:1"}}
tx: {antennas: 1, network: direct, radio: pluto}
rx: {antennas: 1, network: direct, radio: pluto}
`

func TestAMissingDeviceIsNeverSimulatedInstead(t *testing.T) {
	t.Parallel()
	address := boardtest.ClosedPort(t)
	got := call(t, "run", "--config", rigFile(t, unpluggedRig), "--set", "devices.pluto.address="+address, "--out", filepath.Join(t.TempDir(), "run"))
	got.wantError(t, 3, "device pluto", address)
	if got.stdout != "" {
		t.Errorf("it printed a result: %s", got.stdout)
	}
}

func TestInitWritesARigThatRunsAndKeepsAnOldFile(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "bench.yaml")
	succeed(t, "init", "--out", path)
	if result, _ := runResult(t, "--config", path, "--rig", "lab1", "--trials", "1"); result.Trials != 1 {
		t.Errorf("got %+v", result)
	}
	call(t, "init", "--out", path).wantError(t, 2, "exists")
}

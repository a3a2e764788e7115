package priorfile_test

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"hbtest/internal/priorfile"
	"hbtest/internal/testenv"
	"hbtest/training"
)

const writers = `
import os, numpy as np, scipy.io as sio
def exponential(n):
    lag = np.arange(n) - np.arange(n)[:, None]
    return 0.8**abs(lag) * np.exp(0.7j*lag)
St, Sr = 2*exponential(4), 2*exponential(3)
for d in 'c fortran csv twice skewed newer lost'.split():
    os.mkdir(d)
    if d != 'csv':
        np.save(d + '/prior_tx', np.asfortranarray(St) if d == 'fortran' else np.triu(St) if d == 'skewed' else St)
        np.save(d + '/prior_rx', Sr)
np.savetxt('csv/prior_tx.csv', St.view(float), delimiter=';')
np.savetxt('csv/prior_rx.txt', np.hstack([Sr.real, Sr.imag]))
np.savetxt('twice/prior_rx.csv', Sr)
np.savez('both.npz', prior_tx=St, prior_rx=Sr)
sio.savemat('both.mat', {'p': {'St': St, 'Sr': Sr}, 'fc': 1})
sio.savemat('odd.mat', {'A': St, 'B': Sr})
np.savez('full.npz', St=St, Sr=Sr, full=np.kron(St.T, Sr))
np.savez('white.npz', St=np.eye(4), Sr=np.eye(3), full=np.kron(Sr, St.T))
np.savez('rows.npz', St=St, Sr=Sr, full=np.kron(Sr, St.T))
np.savez('conjugate.npz', St=St, Sr=Sr, full=np.kron(St.T, Sr).conj())
np.savez('untransposed.npz', St=St, Sr=Sr, full=np.kron(St, Sr))
open('newer/prior.json', 'w').write('{"parts": 5, "format": 2}')
open('lost/prior.json', 'w').write('{"format": 1, "parts": ["tx", "rx", "full"]}')
`

func TestPriorsOfOtherTools(t *testing.T) {
	t.Chdir(t.TempDir())
	if out, err := exec.Command(testenv.Python(t, "scipy"), "-c", writers).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	check := func(prior *training.Prior, scale float64, err error) {
		t.Helper()
		if err != nil {
			t.Error(err)
		} else if math.Abs(scale-0.5) > 1e-12 || !mat.CEqualApprox(prior.Tx(), training.Exponential(4, 0.8, 0.7), 1e-12) ||
			!mat.CEqualApprox(prior.Rx(), training.Exponential(3, 0.8, 0.7), 1e-12) {
			t.Errorf("scale %g, St %v, Sr %v", scale, prior.Tx(), prior.Rx())
		}
	}
	for _, path := range []string{"c", "fortran", "csv", "both.npz", "both.mat"} {
		check(priorfile.Read(path, 3, 4))
		check(priorfile.Read(path, 0, 0))
	}
	check(priorfile.Load(priorfile.Paths{Tx: "odd.mat:A", Rx: "both.mat"}, 3, 4))
	if _, _, err := priorfile.Load(priorfile.Paths{Tx: "odd.mat", Rx: "odd.mat"}, 3, 4); err == nil || !strings.Contains(err.Error(), "odd.mat:NAME") {
		t.Errorf("two candidates: got %v", err)
	}
	for _, path := range []string{"full.npz", "white.npz"} {
		if _, _, err := priorfile.Read(path, 3, 4); err != nil {
			t.Error(err)
		}
	}
	for path, words := range map[string]string{
		"twice": "keep one", "skewed": "Hermitian", "newer": "newer", "lost": "prior_full.npy", ".": "no prior_tx",
		"odd.mat": "only A, B", filepath.Join("c", "prior_tx.npy"): "name the folder",
		"rows.npz": "stacked rows", "conjugate.npz": "its conjugate does", "untransposed.npz": "conjugate of St",
	} {
		if _, _, err := priorfile.Read(path, 3, 4); err == nil || !strings.HasPrefix(err.Error(), path) || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: got %v, want %q", path, err, words)
		}
	}
	if _, _, err := priorfile.Read("c", 3, 32); err == nil || !strings.Contains(err.Error(), "prior_tx.npy: it is 4×4, but the rig needs 32×32") {
		t.Errorf("wrong size: got %v", err)
	}
}

// The values are those that NumPy reads from the frozen files.
func TestFormat1StillOpens(t *testing.T) {
	prior, scale, err := priorfile.Read(filepath.Join("testdata", "v1"), 2, 3)
	if err != nil {
		t.Fatal(err)
	}
	got := []complex128{complex(scale, 0), prior.Tx().At(0, 1), prior.Rx().At(0, 1), prior.Covariance().At(0, 1), prior.Mean().At(0, 1)}
	want := []complex128{1, -0.134574944 + 0.042489245i, -0.021443179 - 0.014065280i, 0.004131370 - 0.007695819i, 0.499417006 + 0.101574768i}
	if !cmplxs.EqualApprox(got, want, 1e-8) {
		t.Errorf("got %v", got)
	}
}

func TestAWrittenPriorComesBack(t *testing.T) {
	kronecker, _ := training.NewPrior(training.Exponential(3, 0.8, 0.7), training.Exponential(2, 0.5, -1))
	full, _ := kronecker.WithCovariance(training.Exponential(6, 0.6, 2))
	dir := t.TempDir()
	for _, base := range []*training.Prior{full, kronecker} {
		want, _ := base.WithMean(mat.NewCDense(2, 3, []complex128{1, 2i, 3, 4, 5, 6}))
		want, _ = want.Normalized()
		if err := priorfile.Write(dir, want); err != nil {
			t.Fatal(err)
		}
		got, scale, err := priorfile.Read(dir, 2, 3)
		if err != nil || scale != 1 || !mat.CEqual(got.Mean(), want.Mean()) || !mat.CEqual(got.Rx(), want.Rx()) || !mat.CEqualApprox(got.Tx(), want.Tx(), 1e-15) {
			t.Fatalf("got %v, %g, %v", got, scale, err)
		}
		if _, err := os.Stat(filepath.Join(dir, "prior_full.npy")); (err == nil) != (base == full) || base == full && !mat.CEqual(got.Covariance(), want.Covariance()) {
			t.Errorf("the full covariance is %v, %v", got.Covariance(), err)
		}
	}
}

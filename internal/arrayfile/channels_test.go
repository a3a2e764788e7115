package arrayfile

import (
	"math/cmplx"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"hbtest/internal/testenv"
)

// writers saves one channel of 5 snapshots of 2×3, with H[t,m,n] = (100t+10m+n+1.5)(1-2j),
// as NumPy, SciPy and others do. Files in good/ need no option.
const writers = `
import os, numpy as np, scipy.io as sio
t, m, n = np.indices((5, 2, 3))
H = (100*t + 10*m + n + 1.5) * (1-2j)
last, flat = H.transpose(1, 2, 0), H.reshape(5, 6)
os.mkdir('good')
np.save('good/c.npy', H)
np.save('good/fortran.npy', np.asfortranarray(H).astype('>c8'))
np.save('good/last.npy', last)
np.save('good/nan.npy', np.insert(H, 2, np.where(n[0] == 1, np.nan, 1), axis=0))
np.savez('good/plain.npz', freq=np.arange(5), H=H, note='text')
np.savez_compressed('good/packed.npz', H=H)
sio.savemat('good/v5.mat', {'H': last, 'fc': 2.4e9, 'note': 'text'})
sio.savemat('good/struct.mat', {'data': {'fc': 1, 'inner': {'H': H}}}, do_compression=True)
cells = np.empty(5, object); cells[:] = list(H)
sio.savemat('good/cells.mat', {'H': cells}, do_compression=True)
sio.savemat('good/structs.mat', {'s': np.array([(h, 1) for h in H], dtype=[('H', object), ('t', object)])})
np.savetxt('good/numpy.txt', H.reshape(10, 3))
np.savetxt('good/numpy.csv', H.reshape(10, 3), delimiter=',', header='a run, of 5')
def text(name, head, rows, sep=','):
    open(name, 'w').write(head + ''.join(sep.join(map(str, r)) + '\n' for r in rows))
matlab = lambda v: f'{v.real}{v.imag:+}i'
text('good/matlab.csv', '', [map(matlab, r) for r in H.reshape(10, 3)])
text('good/display.txt', '', [[f'{v.real} - {-v.imag}i' for v in r] for r in H.reshape(10, 3)], '   ')
text('good/german.csv', 'sep=;\nMessung 3;;\n;;\n', [[matlab(v).replace('.', ',') for v in r] for r in H.reshape(10, 3)], ';')
text('good/cpp.csv', '', [[f'({v.real},{v.imag})' for v in r] for r in H.reshape(10, 3)])
text('good/pandas.csv', ',0,1,2\n', [[i, *r] for i, r in enumerate(H.reshape(10, 3))])
text('good/pairs.csv', 'a_re,a_im,b_re,b_im,c_re,c_im\n', H.reshape(10, 3).view(float))
text('good/long.csv', 'tx,rx,snapshot,real,imag\n', [(c+1, r+1, s, H[s, r, c].real, H[s, r, c].imag) for c, r, s in np.ndindex(3, 2, 5)])
text('good/rows.csv', 'snapshot,tx,a,b\n', [(s, c, *H[s, :, c]) for s, c in np.ndindex(5, 3)])
pairs = [(r, c) for c in range(3) for r in range(2)]
text('good/wide.csv', 'time,' + ','.join(f'h{r+1}{c+1}_{p}' for p in ('re', 'im') for r, c in pairs) + '\n',
     [[f'12:0{s}'] + [p(H[s, r, c]) for p in (np.real, np.imag) for r, c in pairs] for s in range(5)])
text('good/polar.tsv', 'Freq(Hz)\t' + '\t'.join(f'S{r+4}{c+1}({p})' for r, c in pairs for p in ('DB', 'DEG')) + '\n',
     [[1e9+s] + [v for r, c in pairs for v in (20*np.log10(abs(H[s, r, c])), np.angle(H[s, r, c], deg=True))] for s in range(5)], '\t')
S = np.zeros((5, 5, 5), complex); S[:, 3:, :3] = H
text('vna.s5p', '# MHz S RI R 50\n', [[100+s]*(r == 0) + list(S[s, r].view(float)) for s, r in np.ndindex(5, 5)], ' ')
np.save('transposed.npy', H.transpose(0, 2, 1))
np.save('parts.npy', np.stack([H.real, H.imag], -1))
np.save('planes.npy', np.stack([H.real, H.imag], 1))
sio.savemat('planes.mat', {'H': np.stack([last.real, last.imag], -1)})
with open('appended.npy', 'wb') as f:
    for h in H: np.save(f, h)
np.savetxt('flat.csv', flat, delimiter=',')
np.savetxt('reals.csv', flat.view(float), delimiter=',')
np.savez('two.npz', H=H, G=H+1)
np.save('cube.npy', np.full((2, 2, 2), 1j))
sio.savemat('cube.mat', {'H': np.ones((2, 2, 2), complex)})
sio.savemat('v4.mat', {'H': H[0]}, format='4')
np.save('objects.npy', cells)
np.save('zeros.npy', 0*H)
np.save('empty.npy', H[:0])
for name in 'c.npy', 'packed.npz', 'v5.mat', 'cells.mat', 'long.csv', 'matlab.csv':
    open('cut_' + name, 'wb').write(open('good/' + name, 'rb').read()[:-21])
with open('huge.npy', 'wb') as f:
    np.lib.format.write_array_header_1_0(f, dict(descr='<c16', fortran_order=False, shape=(10**12, 2, 3)))
`

func writeSamples(t testing.TB) string {
	dir := t.TempDir()
	cmd := exec.Command(testenv.Python(t, "scipy"), "-c", writers)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return dir
}

func checkSample(t *testing.T, path string, m, n int, opts Options) {
	t.Helper()
	got, err := ReadChannels(path, m, n, opts)
	if err != nil || got.M != 2 || got.N != 3 || len(got.Snapshots) != 5 || (got.Dropped == 1) != strings.HasSuffix(path, "nan.npy") {
		t.Errorf("%s: got %+v, %v", path, got, err)
		return
	}
	var power float64
	for i := range 30 {
		value := got.Snapshots[i/6].At(i/3%2, i%3)
		power += real(value * cmplx.Conj(value))
		if want := complex(got.Scale*(float64(i/6*100+i/3%2*10+i%3)+1.5), 0) * (1 - 2i); cmplx.Abs(value-want) > 1e-9 {
			t.Errorf("%s: element %d is %v, want %v", path, i, value, want)
			return
		}
	}
	if power < 29.999 || power > 30.001 {
		t.Errorf("%s: the mean gain is %g", path, power/30)
	}
}

func checkError(t *testing.T, path string, err error, words string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), path) || !strings.Contains(err.Error(), words) {
		t.Errorf("%s: got %v; want the file's name and %q", filepath.Base(path), err, words)
	}
}

func TestChannelFiles(t *testing.T) {
	dir := writeSamples(t)
	t.Run("read with no option", func(t *testing.T) {
		good, _ := os.ReadDir(filepath.Join(dir, "good"))
		if len(good) != 22 {
			t.Errorf("%d files were written", len(good))
		}
		for _, entry := range good {
			checkSample(t, filepath.Join(dir, "good", entry.Name()), 2, 3, Options{})
		}
	})
	t.Run("read with no rig", func(t *testing.T) {
		for name, axes := range map[string]string{"c.npy": "", "struct.mat": "", "cells.mat": "", "long.csv": "", "v5.mat": "MNT", "matlab.csv": "snapshot*rx=2,tx"} {
			checkSample(t, filepath.Join(dir, "good", name), 0, 0, Options{Axes: axes})
		}
	})
	t.Run("name the option that settles it", func(t *testing.T) {
		for name, opts := range map[string]Options{
			"vna.s5p": {Ports: "rx=4-5,tx=1,2,3"}, "transposed.npy": {Axes: "snapshot,tx,rx"}, "parts.npy": {Axes: "snapshot,rx,tx,reim"},
			"flat.csv": {Axes: "snapshot,rx*tx"}, "reals.csv": {Axes: "snapshot,rx*tx*reim"}, "two.npz": {Variable: "H"},
			"planes.npy": {Axes: "snapshot,reim,rx,tx"}, "planes.mat": {Axes: "rx,tx,snapshot,reim"},
		} {
			path := filepath.Join(dir, name)
			_, err := ReadChannels(path, 2, 3, Options{})
			checkError(t, path, err, opts.Axes+map[string]string{"vna.s5p": "--ports", "two.npz": "--variable"}[name])
			checkSample(t, path, 2, 3, opts)
		}
	})
	t.Run("a cube is snapshots first only in NumPy", func(t *testing.T) {
		if got, err := ReadChannels(filepath.Join(dir, "cube.npy"), 2, 2, Options{}); err != nil || len(got.Notes) != 1 {
			t.Errorf("got %+v, %v", got, err)
		}
		_, err := ReadChannels(filepath.Join(dir, "cube.mat"), 2, 2, Options{})
		checkError(t, dir, err, "--axes rx,tx,snapshot")
	})
	t.Run("refuse bad files", func(t *testing.T) {
		for name, words := range map[string]string{
			"cut_c.npy": "was cut", "cut_packed.npz": "was cut", "cut_v5.mat": "was cut", "cut_cells.mat": "was cut",
			"cut_long.csv": "was cut", "cut_matlab.csv": "line 10", "huge.npy": "header promises", "v4.mat": "save -v7",
			"objects.npy": "numpy.stack", "appended.npy": "several arrays", "zeros.npy": "all zeros", "empty.npy": "empty", "good": "folder",
			"cube.npy": "2×2×2, but the rig's channel is 2×3",
		} {
			_, err := ReadChannels(filepath.Join(dir, name), 2, 3, Options{})
			checkError(t, filepath.Join(dir, name), err, words)
		}
	})
	t.Run("refuse bad options", func(t *testing.T) {
		for _, c := range []struct {
			name  string
			opts  Options
			words string
		}{
			{"two.npz", Options{Variable: "h"}, "H, G"},
			{"good/c.npy", Options{Axes: "rx,rx,tx"}, "repeated"},
			{"good/c.npy", Options{Axes: "rx,tx"}, "names 2 axes"},
			{"good/c.npy", Options{Axes: "rx,tx,snapshot"}, "5×2, but the rig's are 2×3"},
			{"good/c.npy", Options{Ports: "rx=1,tx=2"}, "S-parameters"},
			{"vna.s5p", Options{Ports: "rx=5-6,tx=1-3"}, "ports 1-5"},
			{"vna.s5p", Options{Ports: "4,5"}, "write it like"},
		} {
			_, err := ReadChannels(filepath.Join(dir, c.name), 2, 3, c.opts)
			checkError(t, filepath.Join(dir, c.name), err, c.words)
		}
	})
}

package outdir

import (
	"os"
	"path/filepath"
	"testing"
)

func TestAFolderHasOneWriterAndIsNeverOverwritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a", "run")
	first, err := Claim(path, "")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Claim(path, ""); err == nil {
		t.Error("a claimed folder was claimed again")
	}
	if _, err := Reclaim(path); err == nil {
		t.Error("a claimed folder was reclaimed")
	}
	if err := os.WriteFile(first.File("result"), nil, 0o644); err != nil {
		t.Fatal(err)
	}
	first.Release()
	for _, taken := range []string{path, first.File("result")} {
		if _, err := Claim(taken, ""); err == nil {
			t.Errorf("%s was claimed", taken)
		}
	}
	again, err := Reclaim(path)
	if err != nil {
		t.Fatal(err)
	}
	again.Release()
	if entries, _ := os.ReadDir(path); len(entries) != 1 {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestNamesAreSafeAndDistinct(t *testing.T) {
	parent := t.TempDir()
	seen := map[string]bool{}
	for range 3 {
		dir, err := ClaimUnder(parent, "../my rig")
		if err != nil || filepath.Dir(dir.Path) != parent || seen[dir.Path] {
			t.Fatalf("got %+v, %v", dir, err)
		}
		seen[dir.Path] = true
		defer dir.Release()
	}
}

package runfolder

import (
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"

	"hbtest/driver"
	"hbtest/driver/rig"
	"hbtest/internal/atomicfile"
	"hbtest/internal/strictyaml"
)

// tableSuffix, after "tx" or "rx", names the copy of an end's measured table.
const tableSuffix = "_table.csv"

// writeTables copies the tables that the rig names.
func (f *Folder) writeTables(config *rig.Config) error {
	if config.Tx.Table == "" && config.Rx.Table == "" {
		return nil
	}
	wiring, err := config.Wiring()
	if err == nil && config.Tx.Table != "" {
		err = writeTable(f.File("tx"+tableSuffix), config.Path(config.Tx.Table), wiring.Tx.Frontend.Tables[0])
	}
	if err == nil && config.Rx.Table != "" {
		err = writeTable(f.File("rx"+tableSuffix), config.Path(config.Rx.Table), wiring.Rx.Frontend.Tables[0])
	}
	return err
}

// writeTable copies a CSV file as it is, so that a replay is the run's to the last
// digit. A folder of sweeps is worked into one.
func writeTable(path, source string, table driver.Table) error {
	if original, err := os.ReadFile(source); err == nil {
		return atomicfile.Write(path, original)
	}
	text := []byte("code,phase_deg,gain_db\n")
	for code, response := range table {
		text = fmt.Appendf(text, "%d,%.15f,%.15f\n", code, cmplx.Phase(response)*180/math.Pi, 20*math.Log10(cmplx.Abs(response)))
	}
	return atomicfile.Write(path, text)
}

// useStoredTables points the rig at the folder's copies of its tables.
func (in *request) useStoredTables(dir string) error {
	root, err := strictyaml.Parse(in.RigAsUsed)
	if err != nil {
		return fmt.Errorf("%s: rig_as_used: %w", filepath.Join(dir, inputsFile), err)
	}
	if dir, err = filepath.Abs(dir); err != nil {
		return err
	}
	keys := strictyaml.Child(strictyaml.Child(root, "rigs"), in.Rig)
	for _, end := range []string{"tx", "rx"} {
		if table := strictyaml.Child(strictyaml.Child(keys, end), "table"); table != nil {
			*table = *strictyaml.Encode(filepath.Join(dir, end+tableSuffix))
		}
	}
	text, err := strictyaml.Marshal(root)
	in.RigAsUsed = string(text)
	return err
}

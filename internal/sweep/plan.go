package sweep

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"hbtest/internal/planfile"
	"hbtest/internal/report"
	"hbtest/training"
)

// chooseMethods checks the methods that are listed. A plan comes before them, as
// the method "imported", and needs no other.
func (g *Grid) chooseMethods(listed []training.Method) ([]training.Method, error) {
	if g.base.PlanSource == nil {
		return choose("method", listed, training.Methods(), g.base.Config.Training.Method)
	}
	if !slices.Contains(listed, planfile.Imported) {
		listed = slices.Concat([]training.Method{planfile.Imported}, listed)
	}
	return choose("method", listed, append(training.Methods(), planfile.Imported), "")
}

// admitPlan refuses the axes that a plan cannot follow, and settles its energy.
func (g *Grid) admitPlan() error {
	source, alone := *g.base.PlanSource, len(g.Methods) == 1
	if alone && (g.Varies("training.slots") || g.Varies("training.settings")) {
		return errors.New("--plan has its own slots and settings, so varying them would change nothing; add a --method to compare it with")
	}
	for _, a := range g.axes {
		isBits := func(key string) bool { return strings.HasSuffix(key, ".bits") }
		if len(a.values) > 1 && slices.ContainsFunc(a.keys, isBits) && planfile.HasCodes(source.Dir) {
			return fmt.Errorf("--vary %s: %s holds codes, which mean other phases at other bits; copy its precoders.npy and combiners.npy to a new folder, to have them quantized", a.name, source.Dir)
		}
	}
	// A comparison is fair only at one energy.
	source.Rescale = source.Rescale || !alone || g.Varies(energyKey)
	g.base.PlanSource = &source
	return nil
}

func (g *Grid) planFact() report.Fact {
	how := ", at its own energy"
	if g.base.PlanSource.Rescale {
		how = ", scaled to the sweep's energy"
	}
	return report.Fact{Name: string(planfile.Imported), Value: "the plan in " + g.base.PlanSource.Dir + how}
}

// Package builtin registers the drivers that ship with hbtest, and their emulators.
package builtin

import (
	_ "hbtest/phaser/adar1000"
	_ "hbtest/phaser/adar1000iio"
	_ "hbtest/phaser/command"
	_ "hbtest/phaser/gpiospi"
	_ "hbtest/phaser/pe44820"
	_ "hbtest/phaser/serprog"
	_ "hbtest/phaser/shiftregister"
	_ "hbtest/phaser/spidev"
	_ "hbtest/sdr/ad936x"
	_ "hbtest/sdr/iiohost"
	_ "hbtest/sdr/soapy"
	_ "hbtest/sim/boards"
	_ "hbtest/sim/buses"
	_ "hbtest/sim/iiodsim"
	_ "hbtest/sim/soapysim"
)

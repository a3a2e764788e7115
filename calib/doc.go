// Package calib holds what a rig's phase shifters really do, and the file that
// keeps it. `hbtest calibrate` measures a [Calibration]; its tables then take the
// place of the nominal ones in the design and in the estimator.
package calib

module mylab

go 1.26.0

require hbtest v0.0.0

replace hbtest => ../hbtest

// Package pe44820 registers the board type "pe44820": up to 16 of pSemi's 8-bit
// PE44820 phase shifters in serial mode, sharing one latch enable.
package pe44820

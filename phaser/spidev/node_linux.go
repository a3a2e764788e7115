package spidev

import (
	"os"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"

	"hbtest/internal/host"
)

type node struct{ *os.File }

func openNode(path string) (host.SPI, error) {
	file, err := os.OpenFile(path, os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		return nil, err
	}
	return node{file}, nil
}

func (n node) Ioctl(request uint32, arg, memory []byte) (int, error) {
	result, _, errno := unix.Syscall(unix.SYS_IOCTL, n.Fd(), uintptr(request), uintptr(unsafe.Pointer(&arg[0])))
	runtime.KeepAlive(memory)
	runtime.KeepAlive(n.File)
	if errno != 0 {
		return 0, errno
	}
	return int(result), nil
}

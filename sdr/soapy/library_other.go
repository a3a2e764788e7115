//go:build !((linux || darwin) && (amd64 || arm64) && !nosoapy)

package soapy

import (
	"fmt"
	"runtime"

	"hbtest/driver"
	"hbtest/internal/soapyapi"
)

func load(string) (soapyapi.Library, error) {
	return nil, fmt.Errorf("%w: this build (%s/%s) cannot load SoapySDR; use one for 64-bit Linux or macOS, made without the tag nosoapy",
		driver.ErrUnsupported, runtime.GOOS, runtime.GOARCH)
}

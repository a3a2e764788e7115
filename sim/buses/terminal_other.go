//go:build !unix

package buses

import "errors"

func listenTerminal() (listener, error) { return nil, errors.ErrUnsupported }

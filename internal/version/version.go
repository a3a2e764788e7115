// Package version says which build of hbtest this is.
package version

import (
	"runtime/debug"
	"sync"
)

// release is set by the linker in a release archive.
var release string

// String returns the release, or else the version that Go recorded at the build.
var String = sync.OnceValue(func() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range append(info.Deps, &info.Main) {
			if module.Path == "hbtest" && module.Version != "" && module.Version != "(devel)" {
				return module.Version
			}
		}
	}
	return "development"
})

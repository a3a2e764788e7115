//go:build unix

package devicelock

import "syscall"

// noFollow keeps a link, put in the shared folder by another user, from being followed.
const noFollow = syscall.O_NOFOLLOW

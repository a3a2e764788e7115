package cmat

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Each calls job(0) to job(n−1) on all cores, in any order, and waits for them.
// Jobs that write only their own results give the same bits on any machine size.
func Each(n int, job func(i int)) {
	if n == 1 {
		job(0)
		return
	}
	var next atomic.Int64
	work := func() {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			job(i)
		}
	}
	var helpers sync.WaitGroup
	for range min(n, runtime.GOMAXPROCS(0)) - 1 {
		helpers.Go(work)
	}
	work()
	helpers.Wait()
}

// Package web serves the dashboard: the page at /, live events at /ws, and
// whatever controls runs under /api/. It holds the guards that stand between a
// browser and a transmitter. The routes and events are in docs/dashboard.md.
package web

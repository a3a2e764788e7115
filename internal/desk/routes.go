package desk

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"

	"hbtest/internal/live"
	"hbtest/training"
)

// Routes returns the handler of all that is under /api/.
func (d *Desk) Routes() http.Handler {
	routes := http.NewServeMux()
	routes.Handle("GET /api/status", reply(func(*http.Request) (any, error) { return d.Status(), nil }))
	routes.Handle("GET /api/rigs", reply(func(*http.Request) (any, error) { return d.offer() }))
	routes.Handle("POST /api/run", command(d, d.startRun))
	routes.Handle("POST /api/calibrate", command(d, d.startCalibration))
	routes.Handle("POST /api/answer", command(d, func(body struct{ ID string }) error { return d.answer(body.ID) }))
	routes.Handle("POST /api/stop", reply(func(r *http.Request) (any, error) {
		if j := d.stop(); j != nil {
			select {
			case <-j.ended:
			case <-r.Context().Done():
			}
		}
		return d.Status(), nil
	}))
	routes.Handle("GET /api/runs", reply(func(*http.Request) (any, error) { return d.runs().list() }))
	routes.Handle("GET /api/runs/{run}", reply(func(r *http.Request) (any, error) {
		return d.runs().open(r.PathValue("run"), r.URL.Query().Get("trial"))
	}))
	routes.HandleFunc("GET /api/runs/{run}/{file}", func(w http.ResponseWriter, r *http.Request) {
		if err := d.runs().download(w, r, r.PathValue("run"), r.PathValue("file")); err != nil {
			send(w, nil, err)
		}
	})
	return routes
}

func (d *Desk) runs() shelf {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.shelf
}

func reply(answer func(*http.Request) (any, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		data, err := answer(r)
		send(w, data, err)
	}
}

// command reads a request's body, does what it asks, and answers with the status.
func command[Body any](d *Desk, do func(Body) error) http.HandlerFunc {
	return reply(func(r *http.Request) (any, error) {
		var body Body
		decoder := json.NewDecoder(r.Body)
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&body); err != nil {
			return nil, fmt.Errorf("the request is not the JSON that %s takes: %w", r.URL.Path, err)
		}
		if err := do(body); err != nil {
			return nil, err
		}
		return d.Status(), nil
	})
}

func send(w http.ResponseWriter, data any, err error) {
	body, status := map[string]any{"format": live.Format, "data": data}, http.StatusOK
	if err != nil {
		body, status = map[string]any{"format": live.Format, "error": err.Error()}, http.StatusBadRequest
	}
	switch {
	case errors.Is(err, errBusy):
		status = http.StatusConflict
	case errors.Is(err, fs.ErrNotExist):
		status = http.StatusNotFound
	case errors.As(err, new(*http.MaxBytesError)):
		status = http.StatusRequestEntityTooLarge
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the asker may have gone
}

// offer is what the page may start.
type offer struct {
	Rigs     []offeredRig      `json:"rigs"`
	Methods  []training.Method `json:"methods"`
	Hardware bool              `json:"hardware"`
}

// offeredRig holds a rig's defaults, or why it cannot be read.
type offeredRig struct {
	Name        string          `json:"name"`
	Error       string          `json:"error,omitempty"`
	Description string          `json:"description"`
	Devices     bool            `json:"devices"`
	Static      bool            `json:"static"`
	Frequency   float64         `json:"frequency_hz"`
	Method      training.Method `json:"method"`
	Energy      float64         `json:"energy"`
	Trials      int             `json:"trials"`
}

func (d *Desk) offer() (offer, error) {
	o := offer{Rigs: []offeredRig{}, Methods: training.Methods()}
	if d.options.Rigs == nil {
		return o, nil
	}
	o.Hardware = !d.options.NoHardware
	names, err := d.options.Rigs()
	for _, name := range names {
		offered := offeredRig{Name: name}
		if c, err := d.options.Load(name); err != nil {
			offered.Error = err.Error()
		} else {
			offered = offeredRig{
				Name: name, Description: c.Description, Devices: !c.Simulated(), Static: c.Sim.Static, Frequency: float64(c.Frequency),
				Method: c.Training.Method, Energy: float64(c.Training.Energy), Trials: c.Training.Trials,
			}
		}
		o.Rigs = append(o.Rigs, offered)
	}
	return o, err
}

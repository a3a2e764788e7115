// What a live run and a stored one have in common: their figures and their channel.

import { figure, make, notice } from "./dom.js";
import { angleMap, ceiling, gainMap, phaseMap, trend } from "./drawings.js";
import { Plot } from "./plot.js";

/** @param {number} energy linear */
export const energyText = (energy) => figure(10 * Math.log10(energy), 1, " dB");

/** @param {Result} r */
export const describe = (r) => `${r.method} with ${r.estimator} at ${energyText(r.energy)}` + (r.slots ? ` · ${r.slots} slots in ${r.settings} settings` : "");

/** @param {boolean} simulated */
export const origin = (simulated) => (simulated ? { className: "badge simulated", textContent: "SIMULATED" } : { className: "badge hardware", textContent: "HARDWARE" });

/** @param {number} seconds */
export function age(seconds) {
  if (seconds < 90) return `${Math.max(Math.round(seconds), 0)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

/**
 * Returns a run's figures, each as its name, value, a remark and a class.
 * @param {Result} r
 * @param {number} now in ms, from which the calibration's age is taken
 * @returns {[string, string, string, string?][]}
 */
export function figures(r, now) {
  const { self_check: check, calibration, retries } = r;
  const retried = retries.captures + retries.trials;
  const cost = check?.cost_db == null ? "" : `adds ${figure(check.cost_db, 1)} ± ${figure(check.cost_std_error_db, 1, " dB")}`;
  return [
    ["NMSE", figure(r.nmse_db, 2, " dB"), r.truth ? `against the ${r.truth === "simulator" ? "truth" : r.truth}` : r.trials ? "no truth or reference" : ""],
    ["Predicted", figure(r.predicted_nmse_db, 2, " dB"), "mean over channels"],
    !check ? ["Self-check", "–", r.trials ? "not made" : ""]
    : !check.passed ? ["Self-check", "FAILED", cost, "bad"]
    : check.partial ? ["Self-check", "partial", "calibrate the rig"]
    : ["Self-check", "passed", cost, "good"],
    ["Trials", String(r.trials), "finished"],
    ["Spectral efficiency", figure(r.se, 1), r.se_perfect === null ? "bit/s/Hz" : `of ${figure(r.se_perfect, 1)} bit/s/Hz`],
    ["Settings per second", figure(r.settings_per_second, (r.settings_per_second ?? 0) < 100 ? 1 : 0), r.simulated ? "by the modelled waits" : "achieved"],
    ["Retries", String(retried), retried ? `${retries.clipped} clipped, ${retries.recoveries} reconnected` : "nothing clipped", retried ? "bad" : ""],
    calibration
      ? ["Calibration age", age((now - Date.parse(calibration.time)) / 1000), `residual ${figure(calibration.residual_db, 1, " dB")}`]
      : ["Calibration age", "none", "nominal tables"],
  ];
}

/** @param {Result} result @param {number} now */
export const tiles = (result, now) =>
  figures(result, now).map(([name, value, remark, className = ""]) =>
    make("div", {}, make("dt", {}, name), make("dd", {}, make("span", { className }, value), make("small", {}, remark))));

/** @param {Result | undefined} result */
export const missedLimits = (result) =>
  (result?.limits ?? []).flatMap(({ passed, name, limit, value, unit }) =>
    notice("error", passed ? "" : `The limit on ${name}, ${String(limit).replace("-", "−")} ${unit}, is not met: ${value === null ? "there is no value" : `it is ${figure(value, unit === "s" ? 4 : 2)} ${unit}`}.`));

export class ChannelPlots {
  #plots = Array.from({ length: 8 }, () => new Plot());
  element = make("div", { className: "plots" }, ...this.#plots.map((plot) => plot.element));

  /** @param {{trial?: Trial, angles?: Angles, history?: Trend, result?: Result}} run */
  show({ trial, angles, history, result }) {
    const truth = result?.truth === "reference" ? "Reference" : "Truth";
    const top = ceiling(trial?.estimate.gain_db.values, trial?.truth?.gain_db.values);
    const runs = [{ name: "measured", history, result }];
    [
      gainMap("Estimate: magnitude", trial?.estimate.gain_db, top),
      gainMap(`${truth}: magnitude`, trial?.truth?.gain_db, top),
      gainMap("Error: magnitude", trial?.error_db, top),
      trend("nmse_db", runs),
      phaseMap("Estimate: phase", trial?.estimate.phase_deg),
      phaseMap(`${truth}: phase`, trial?.truth?.phase_deg),
      angleMap(angles),
      trend("self_check_db", runs),
    ].forEach((drawing, i) => this.#plots[i].show(drawing));
    return this;
  }
}

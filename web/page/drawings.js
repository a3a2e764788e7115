// Says what each plot shows. Antennas, chains, slots and trials count from 1 here.

import { figure } from "./dom.js";

/** How far below its peak a map or a pattern is shown, in dB. */
const range = 30;
/** @type {Axis} */
const phaseScale = { label: "phase (°)", min: -180, max: 180, step: 90 };

/** @param {string} label @returns {Axis} */
const angleAxis = (label) => ({ label: `${label} (°)`, min: -90, max: 90, step: 45 });

/** @param {string} label @param {number} count @returns {Axis} */
const countAxis = (label, count) => ({ label, min: 0.5, max: count + 0.5, whole: true });

/** @param {number} cell @param {number} cells */
const cellAngle = (cell, cells) => -90 + (180 * (cell + 0.5)) / cells;

/**
 * Returns the next multiple of 5 dB above the values, so that a scale seldom moves.
 * @param {(Maybe[] | undefined)[]} lists
 */
export function ceiling(...lists) {
  return 5 * Math.ceil(Math.max(...lists.map((values) => peakOf(values ?? []))) / 5);
}

/** @type {WeakMap<Maybe[], number>} */
const peaks = new WeakMap();

/** @param {Maybe[]} values */
function peakOf(values) {
  let peak = peaks.get(values);
  if (peak !== undefined) return peak;
  peak = -200;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (value !== null && value > peak) peak = value;
  }
  peaks.set(values, peak);
  return peak;
}

/**
 * @param {string} title
 * @param {Grid} grid
 * @param {Axis} scale
 * @param {[string, string]} names of the rows and the columns
 * @param {Grid} [codes]
 * @returns {Drawing}
 */
function matrix(title, grid, scale, names, codes) {
  const [down, across] = grid.step;
  const cyclic = scale === phaseScale;
  /** @param {number} row @param {number} col */
  const describe = (row, col) => {
    const [value, code] = [grid, codes].map((g) => g?.values[row * grid.cols + col]);
    const text = value == null ? "none" : figure(value, 1, cyclic ? "°" : " dB") + (code == null ? "" : `, code ${code}`);
    return `row ${row * down + 1}, column ${col * across + 1}: ${text}`;
  };
  /** @param {string} name @param {number} step */
  const label = (name, step) => (step > 1 ? `${name} (1 in ${step})` : name);
  return {
    title,
    x: countAxis(label(names[1], across), grid.cols * across),
    y: { label: label(names[0], down), min: grid.rows * down + 0.5, max: 0.5, whole: true },
    heat: { grid, scale, cyclic, describe },
  };
}

/** @type {[string, string]} */
const antennas = ["receive antenna", "transmit antenna"];

/** @param {string} title @param {Grid | undefined} grid @param {number} top in dB */
export const gainMap = (title, grid, top) => grid && matrix(title, grid, { label: "gain (dB)", min: top - range, max: top }, antennas);

/** @param {string} title @param {Grid | undefined} grid */
export const phaseMap = (title, grid) => grid && matrix(title, grid, phaseScale, antennas);

/** @param {string} title @param {End | undefined} end */
export const shifters = (title, end) => end && matrix(title, end.phase_deg, phaseScale, ["chain", "antenna"], end.codes);

/**
 * @param {Angles | undefined} angles
 * @param {number} [top] in dB
 * @returns {Drawing | undefined}
 */
export function angleMap(angles, top = ceiling(angles?.power_db.values)) {
  if (!angles) return;
  const grid = angles.power_db;
  /** @param {number} row @param {number} col */
  const describe = (row, col) =>
    `departs ${figure(cellAngle(col, grid.cols), 0, "°")}, arrives ${figure(cellAngle(row, grid.rows), 0, "°")}: ${figure(grid.values[row * grid.cols + col], 1, " dB")}`;
  return { title: "Estimate: power over angle", x: angleAxis("departure"), y: angleAxis("arrival"), heat: { grid, scale: { label: "power (dB)", min: top - range, max: top }, describe } };
}

/**
 * Draws a figure of one or two runs over their trials, against what is expected.
 * @param {"nmse_db" | "self_check_db"} key
 * @param {{name: string, history?: Trend, result?: Result}[]} runs
 * @returns {Drawing | undefined}
 */
export function trend(key, runs) {
  const nmse = key === "nmse_db";
  /** @type {Series[]} */
  const series = [];
  /** @type {Series[]} */
  const expected = [];
  runs.forEach(({ name, history, result }, i) => {
    if (!history?.points.some((point) => point[key] !== null)) return;
    const colour = `--s${i}`;
    const level = nmse ? result?.predicted_nmse_db : 0;
    series.push({ name: history.span > 1 ? `${name}, ${history.span} trials a point` : name, colour, x: history.points.map((p) => p.trial + 1), y: history.points.map((p) => p[key]) });
    if (level != null) expected.push({ name: i ? "" : nmse ? "predicted" : "noise", colour: nmse && runs.length > 1 ? colour : "--ink", dashed: true, x: [], y: [level, level] });
  });
  if (series.length === 0) return;
  const trials = series.flatMap((s) => s.x);
  const x = { label: "trial", min: Math.min(...trials) - 0.5, max: Math.max(...trials, 5) + 0.5, whole: true };
  for (const line of expected) line.x = [x.min, x.max];
  const levels = [...series, ...expected].flatMap((s) => s.y).filter((value) => value !== null);
  const y = { label: nmse ? "NMSE (dB)" : "misfit over noise (dB)", min: Math.floor(Math.min(...levels) - 1), max: Math.ceil(Math.max(...levels) + 1) };
  return { title: nmse ? "NMSE" : "Self-check", x, y, series: [...series, ...expected] };
}

/**
 * @param {Schedule | undefined} schedule
 * @param {Setting | undefined} setting
 * @returns {Drawing | undefined}
 */
export function energies(schedule, setting) {
  if (!schedule) return;
  const { span, energy } = schedule;
  const x = energy.map((_, i) => i * span + (span + 1) / 2);
  /** @type {Series[]} */
  const series = [{ x, y: energy, colour: "--s0", barWidth: 0.8 * span }];
  if (setting) {
    const y = energy.map((value, i) => ((i + 1) * span > setting.first_slot && i * span < setting.first_slot + setting.slots ? value : null));
    series.push({ name: `setting ${setting.index + 1}`, x, y, colour: "--s1", barWidth: 0.8 * span });
  }
  return { title: "Energy per slot", x: countAxis("slot", schedule.slots), y: { label: "over noise (linear)", min: 0, max: 1.05 * Math.max(...energy) || 1 }, series };
}

/**
 * Draws a few beams as lines, and many as the rows of a map.
 * @param {string} title
 * @param {string} each what a beam belongs to
 * @param {End | undefined} end
 * @param {number} [skipped] how many of those come before the first
 * @returns {Drawing | undefined}
 */
export function patterns(title, each, end, skipped = 0) {
  if (!end) return;
  const top = ceiling([10 * Math.log10(end.phase_deg.cols * end.phase_deg.step[1]) + 0.1]);
  const [x, scale, beams] = [angleAxis("angle from boresight"), { label: "array gain (dB)", min: top - range, max: top }, end.patterns_db];
  if (beams.length <= 2) {
    return { title, x, y: scale, series: beams.map((y, i) => ({ name: `${each} ${skipped + i + 1}`, y, x: y.map((_, cell) => cellAngle(cell, y.length)), colour: `--s${i}` })) };
  }
  /** @type {Grid} */
  const grid = { rows: beams.length, cols: beams[0].length, step: [1, 1], values: beams.flat() };
  /** @param {number} row @param {number} col */
  const describe = (row, col) => `${each} ${skipped + row + 1} at ${figure(cellAngle(col, grid.cols), 0, "°")}: ${figure(beams[row][col], 1, " dB")}`;
  return { title, x, y: { label: each, min: skipped + grid.rows + 0.5, max: skipped + 0.5, whole: true }, heat: { grid, scale, describe } };
}

/** @param {Capture | undefined} capture @returns {Drawing | undefined} */
export function spectra(capture) {
  if (!capture) return;
  const rate = capture.sample_rate_hz / 1e6;
  const series = capture.chains.map(({ spectrum_dbfs: y }, i) => ({ y, x: y.map((_, bin) => rate * (bin / y.length - 0.5)), colour: `--s${i % 8}` }));
  return { title: "Spectrum of each chain", x: { label: "offset from the carrier (MHz)", min: -rate / 2, max: rate / 2 }, y: levelAxis(capture), series };
}

/** @param {Capture} capture @returns {Axis} */
function levelAxis(capture) {
  const weakest = Math.min(...capture.chains.map((chain) => chain.level_dbfs));
  return { label: "level (dBFS)", min: Math.max(Math.min(20 * Math.floor(weakest / 20) - 20, -100), -160), max: 0 };
}

/** @param {Capture | undefined} capture @returns {Drawing | undefined} */
export function levels(capture) {
  if (!capture) return;
  const { chains } = capture;
  const x = countAxis("receive chain", chains.length);
  /** @type {Series[]} */
  const series = [
    ...chains.map((chain, i) => ({ x: [i + 1], y: [chain.level_dbfs], colour: `--s${i % 8}`, barWidth: 0.6 })),
    { name: "peak", x: chains.map((_, i) => i + 1), y: chains.map((chain) => chain.peak_dbfs), colour: "--ink", dots: true },
    { name: "clips", x: [x.min, x.max], y: [0, 0], colour: "--bad", dashed: true },
  ];
  return { title: "Level", x, y: levelAxis(capture), series };
}

// The views of earlier runs: the list, one run, and two side by side.

import { ask } from "./connection.js";
import { figure, make, notice, table } from "./dom.js";
import { angleMap, ceiling, gainMap, phaseMap, trend } from "./drawings.js";
import { Plot } from "./plot.js";
import { ChannelPlots, describe, energyText, figures, missedLimits, origin, tiles } from "./summary.js";

/** @param {string} name @param {string} [query] @returns {Promise<StoredRun>} */
const read = (name, query = "") => ask(`runs/${encodeURIComponent(name)}${query}`);

/** @param {string} name */
const link = (name) => make("a", { href: `#run/${encodeURIComponent(name)}` }, name);

/** @param {Result} result */
const started = (result) => new Date(result.started).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

/** @param {Result} r */
function outcome(r) {
  const stopped = /^[^\n]*interrupted$/.test(r.error ?? "");
  if (r.error && !stopped) return make("span", { className: "bad" }, "failed");
  if (r.self_check?.passed === false) return make("span", { className: "bad" }, "self-check failed");
  if (r.limits?.some((limit) => !limit.passed)) return make("span", { className: "bad" }, "limit missed");
  if (r.complete && r.trials === 0) return "plan only";
  return r.complete ? "complete" : stopped ? "stopped" : "unfinished";
}

/** @param {StoredRun} run */
const notices = ({ result, error }) => [
  ...notice("", result?.replay_of && `This is a replay of ${result.replay_of}, with no new measurements.`),
  ...notice("error", result?.error && `The run is not complete: ${result.error}`),
  ...notice("warning", result && !result.complete && !result.error ? "The run is not complete: it is still going, or was killed and can be resumed." : ""),
  ...notice("error", error),
  ...missedLimits(result),
  ...(result?.warnings ?? []).flatMap((warning) => notice("warning", warning)),
];

export async function listView() {
  /** @type {ListedRun[]} */
  const runs = await ask("runs");
  if (runs.length === 0) return [make("div", { className: "empty" }, make("h1", {}, "No runs yet"), make("p", {}, "Each run is kept here, with its files."))];
  const compare = make("button", { id: "compare", disabled: true }, "Compare two");
  const boxes = runs.map(({ name, result }) => make("input", { type: "checkbox", value: name, disabled: !result, ariaLabel: `Compare ${name}` }));
  const ticked = () => boxes.filter((box) => box.checked).map((box) => encodeURIComponent(box.value));
  for (const box of boxes) box.onchange = () => (compare.disabled = ticked().length !== 2);
  compare.onclick = () => (location.hash = `compare/${ticked().reverse().join("/")}`);
  const rows = runs.map(({ name, result: r, error }, i) =>
    r
      ? [boxes[i], make("span", {}, link(name), " ", make("span", origin(r.simulated)), r.replay_of ? " replay" : ""), started(r), r.method, energyText(r.energy), String(r.trials), figure(r.nmse_db, 2, " dB"), figure(r.predicted_nmse_db, 2, " dB"), outcome(r)]
      : [boxes[i], make("span", {}, link(name), " ", make("span", { className: "bad" }, error ?? "")), "", "", "", "", "", "", "unreadable"]);
  const headings = ["", "Run", "Started", "Method", "Energy", "Trials", "NMSE", "Predicted", "Outcome"];
  return [
    make("div", { className: "heading" }, make("h1", {}, "Runs"), compare),
    make("div", { className: "card" }, table(headings, rows, ["", "", "roomy word", "roomy word", "roomy tight", "roomy tight", "tight", "roomy tight", "word"])),
  ];
}

/** @param {StoredRun} run */
function fileList(run) {
  const files = run.files.map((file) => {
    const href = `/api/runs/${encodeURIComponent(run.name)}/${encodeURIComponent(file.name)}`;
    const size = file.bytes < 1e6 ? figure(file.bytes / 1e3, 1, " kB") : figure(file.bytes / 1e6, 1, " MB");
    // The page stays, with its stop button.
    const anchor = make("a", file.name === "report.html" ? { href, target: "_blank" } : { href, download: file.name }, file.name);
    return make("li", {}, anchor, " ", make("span", { className: "note" }, size));
  });
  return [make("h2", {}, "Files"), make("ul", { className: "card files" }, ...files)];
}

/** @param {string} name */
export async function runView(name) {
  const run = await read(name);
  const { result } = run;
  if (!result) return [make("div", { className: "heading" }, make("h1", {}, name)), ...notices(run), ...fileList(run)];
  const channel = new ChannelPlots().show(run);
  const trouble = make("div");
  const trial = make("input", { id: "trial", type: "number", min: "1", max: String(result.trials), value: String(result.trials), required: true });
  trial.onchange = async () => {
    const wanted = trial.value;
    if (!trial.reportValidity()) return;
    const other = await read(name, `?trial=${trial.valueAsNumber - 1}`).catch((error) => ({ error: String(error.message), result }));
    if (trial.value !== wanted) return;
    channel.show(other);
    trouble.replaceChildren(...notice("error", other.error));
  };
  return [
    make("div", { className: "heading" }, make("h1", {}, name), make("span", origin(result.simulated)), make("span", { className: "note" }, `${result.rig}: ${describe(result)}`), make("span", { className: "note" }, started(result))),
    ...notices(run),
    make("dl", { className: "tiles" }, ...tiles(result, Date.parse(result.started))),
    make("h2", { hidden: !run.trial }, make("label", {}, "Channel in trial ", trial)),
    trouble,
    channel.element,
    ...fileList(run),
  ];
}

/** @param {string[]} names of two runs */
export async function compareView(names) {
  const runs = (await Promise.all(names.map((name) => read(name)))).map(({ result, ...run }) => {
    if (!result) throw new Error(run.error);
    return { result, ...run };
  });
  const letters = ["A", "B"];
  const [a, b] = runs.map(({ result }) => figures(result, Date.parse(result.started)));
  /** @param {[string, string, string, string?]} item */
  const cell = ([, value, remark, className = ""]) => make("span", {}, make("b", { className }, value), " ", make("span", { className: "note" }, remark && `(${remark})`));
  const rows = [
    ["Run", ...runs.map((run) => make("span", {}, link(run.name), " ", make("span", origin(run.result.simulated))))],
    ["Rig", ...runs.map((run) => run.result.rig)],
    ["Training", ...runs.map((run) => describe(run.result))],
    ["Outcome", ...runs.map((run) => outcome(run.result))],
    ...a.map((item, i) => [item[0], cell(item), cell(b[i])]),
  ];
  const top = ceiling(...runs.flatMap(({ trial }) => [trial?.estimate.gain_db.values, trial?.truth?.gain_db.values]));
  const topAngle = ceiling(...runs.map((run) => run.angles?.power_db.values));
  /** @param {(Drawing | undefined)[]} drawings @param {string} [className] */
  const plots = (drawings, className) => make("div", { className: "plots" }, ...drawings.map((drawing) => new Plot(className).show(drawing).element));
  const lettered = runs.map((run, i) => ({ ...run, name: letters[i] }));
  const sides = runs.map((run, i) => make("section", {},
    make("h2", {}, `${letters[i]}: ${run.name}`, make("small", {}, run.trial ? `trial ${run.trial.trial + 1}` : "no trial")),
    plots([
      gainMap("Estimate: magnitude", run.trial?.estimate.gain_db, top),
      phaseMap("Estimate: phase", run.trial?.estimate.phase_deg),
      gainMap("Error: magnitude", run.trial?.error_db, top),
      angleMap(run.angles, topAngle),
    ]),
    make("p"),
    ...notices(run)));
  return [
    make("div", { className: "heading" }, make("h1", {}, "Two runs"), runs.every((run) => run.result.simulated) ? make("span", origin(true)) : ""),
    make("div", { className: "card" }, table(["", ...letters], rows, ["word"])),
    make("h2", {}, "Over the trials"),
    plots([trend("nmse_db", lettered), trend("self_check_db", lettered)], "wide"),
    make("div", { className: "pair" }, ...sides),
  ];
}

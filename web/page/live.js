// The view of the current or last job.

import { byId, figure, fill, make, notice, say, table } from "./dom.js";
import { energies, levels, patterns, shifters, spectra } from "./drawings.js";
import { Plot } from "./plot.js";
import { ChannelPlots, describe, missedLimits, tiles } from "./summary.js";

const channel = new ChannelPlots();
const [schedule, txBeams, rxBeams, txStates, rxStates] = [new Plot("whole"), new Plot(), new Plot(), new Plot(), new Plot()];
const [level, spectrum] = [new Plot(), new Plot()];
const devices = make("div", { className: "card wide", id: "health" });

byId("channel").append(channel.element);
byId("training").append(make("div", { className: "plots" }, ...[schedule, txBeams, rxBeams, txStates, rxStates].map((plot) => plot.element)));
byId("receiver").append(make("div", { className: "plots" }, level.element, spectrum.element, devices));

let basis = "";

/** @param {Status} status */
export const busy = (status) => status.state === "running" || status.state === "stopping";

/**
 * @param {Live} live
 * @param {keyof Live | undefined} changed undefined for all
 */
export function showLive(live, changed) {
  const { status, trial, capture } = live;
  if (!status) return;
  if (!changed || changed === "status") {
    showStatus(status);
    // The plots rest on these too, and their own events may have come first.
    const before = basis;
    basis = JSON.stringify([status.result?.settings, status.result?.truth, status.result?.predicted_nmse_db]);
    if (basis !== before) changed = undefined;
  }
  // The first trial's place is kept, so that it need not push aside plots that were just drawn.
  const waiting = !trial && status.kind === "run" && busy(status);
  byId("channel").hidden = !trial && !waiting;
  byId("channel").classList.toggle("waiting", waiting);
  if (!changed || changed === "trial" || changed === "angles" || changed === "history") {
    say(byId("channel-note"), trial && `trial ${trial.trial + 1}` + (trial.nmse_db === null ? "" : `, NMSE ${figure(trial.nmse_db, 2, " dB")}`));
    channel.show(trial ? { ...live, result: status.result } : {});
  }
  if (!changed || changed === "schedule" || changed === "capture") {
    const setting = capture?.setting;
    byId("training").hidden = !live.schedule;
    say(byId("training-note"), setting && `setting ${setting.index + 1} of ${status.result?.settings}; patterns are computed from the shifters' tables`);
    say(byId("receiver-note"), capture && `a recent capture (${capture.purpose})`);
    schedule.show(energies(live.schedule, setting));
    txBeams.show(patterns("Transmit beams", "slot", setting?.tx, setting?.first_slot));
    rxBeams.show(patterns("Receive beams", "chain", setting?.rx));
    txStates.show(shifters("Transmit shifters", setting?.tx));
    rxStates.show(shifters("Receive shifters", setting?.rx));
    level.show(levels(capture));
    spectrum.show(spectra(capture));
  }
}

/** @param {Status} status */
function showStatus(status) {
  const { result, state } = status;
  byId("empty").hidden = state !== "idle";
  byId("heading").hidden = state === "idle";
  say(byId("title"), `${status.kind === "calibrate" ? "Calibration" : "Run"} of ${status.rig}`);
  const count = status.done && status.total ? `: ${status.done} of ${status.total}` : "";
  say(byId("state"), state !== "running" ? state : status.prompt ? "waiting for you" : status.stage + count);
  byId("state").className = `state ${state === "failed" ? "bad" : state === "done" ? "good" : ""}`;
  say(byId("detail"), result && describe(result));
  Object.assign(byId("progress"), { hidden: !busy(status) || !status.total, max: status.total || 1, value: status.done });
  Object.assign(byId("open-run"), { hidden: !result?.trials, href: `#run/${encodeURIComponent(status.run ?? "")}` });
  fill(byId("notices"), [
    ...notice("error", status.error),
    ...missedLimits(result),
    ...(status.warnings ?? []).flatMap((warning) => notice("warning", warning)),
    ...notice("", status.calibration?.join("\n")),
  ]);
  fill(byId("tiles"), result && (result.trials || busy(status)) ? tiles(result, Date.now()) : []);

  const found = result?.devices ?? [];
  /** @param {string} name */
  const health = (name) =>
    name === status.failed_device ? make("b", { className: "bad" }, "FAILED") : busy(status) ? make("span", { className: "good" }, "in use") : "closed";
  byId("receiver").hidden = found.length === 0;
  const rows = found.map((d) => [d.name, [d.model, d.serial].filter(Boolean).join(", "), health(d.name)]);
  fill(devices, [table(["Device", "Identity", "State"], rows, ["", "", "tight"])]);
}

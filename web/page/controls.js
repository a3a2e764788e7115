// The form that starts jobs. Hardware is chosen and confirmed anew for each.

import { ask } from "./connection.js";
import { byId, make, say } from "./dom.js";

/** A channel that moves slowly becomes an independent one in this many trials. */
const coherence = 50;
const defaultTrials = 10;
const unlisted = "The rigs cannot be listed";

/** @param {string} id */
const field = (id) => /** @type {HTMLInputElement | HTMLSelectElement} */ (byId(id));

/** @type {Offer} */
let offer = { rigs: [], methods: [], hardware: false };
/** @type {(() => void) | undefined} */
let awaitingConfirmation;

const chosen = () => offer.rigs.find((rig) => rig.name === field("rig").value);

/**
 * Sends a command, and shows why if it is refused.
 * @param {string} route
 * @param {object} body
 * @param {string} failure leads the message
 */
export async function command(route, body, failure) {
  say(byId("refusal"), "");
  await ask(route, body).catch((error) => {
    say(byId("refusal"), `${failure}: ${error.message}`);
    scrollTo(0, 0);
  });
}

/** Shows the rigs as their file has them now, and says whether it could. A change resets the form. */
export async function loadOffer() {
  const before = JSON.stringify(offer);
  try {
    offer = await ask("rigs");
  } catch (error) {
    say(byId("refusal"), `${unlisted}: ${/** @type {Error} */ (error).message}`);
    return false;
  }
  if (byId("refusal").textContent?.startsWith(unlisted)) say(byId("refusal"), "");
  byId("controls").hidden = offer.rigs.length === 0;
  say(byId("empty-hint"), offer.rigs.length ? "Choose a rig and run it, or open an earlier run under Runs." : "The run is about to begin.");
  if (JSON.stringify(offer) === before) return true;
  dismiss();
  const kept = field("rig").value;
  byId("rig").replaceChildren(...offer.rigs.map(({ name }) => make("option", { value: name, selected: name === kept }, name)));
  byId("method").replaceChildren(...offer.methods.map((method) => make("option", {}, method)));
  useDefaults();
  return true;
}

/** @param {boolean} enabled */
export function enableControls(enabled) {
  field("fields").disabled = !enabled;
  if (!enabled) dismiss();
}

function useDefaults() {
  const rig = chosen();
  if (!rig) return;
  say(byId("rig-note"), rig.error || rig.description);
  byId("rig-note").classList.toggle("bad", Boolean(rig.error));
  field("method").value = rig.method;
  const level = Number((10 * Math.log10(rig.energy)).toFixed(9));
  field("energy").value = rig.error ? "" : Number.isInteger(2 * level) ? `${level}dB` : String(rig.energy);
  field("trials").value = String(rig.trials || defaultTrials);
  field("motion").value = rig.static ? "rig" : "moving";
  field("motion").disabled = rig.static;
  field("hardware").disabled = !(rig.devices && offer.hardware);
  chooseDevices("simulated");
}

/** @param {string} choice */
function chooseDevices(choice) {
  field("devices").value = choice;
  byId("pace-field").hidden = byId("motion-field").hidden = choice !== "simulated";
}

function dismiss() {
  awaitingConfirmation = undefined;
  byId("confirmation").hidden = true;
}

/** @param {"run" | "continuous" | "calibrate"} action */
async function start(action) {
  if (field("devices").value === "hardware") {
    // The job reads the rig file afresh, so what is confirmed must be fresh too.
    const before = JSON.stringify(offer);
    if (!(await loadOffer())) return;
    if (JSON.stringify(offer) !== before) return say(byId("refusal"), "Not started: the rig file has changed. Check the form, and choose the hardware again.");
    if (field("devices").value !== "hardware" || field("fields").disabled) return;
  }
  const rig = chosen();
  if (!rig || !(/** @type {HTMLFormElement} */ (byId("controls")).reportValidity())) return;
  const real = field("devices").value === "hardware";
  /** @type {Record<string, unknown>} */
  const request = { rig: rig.name, hardware: real ? rig.name : "" };
  if (action !== "calibrate") {
    Object.assign(request, { method: field("method").value, energy: field("energy").value, trials: Number(field("trials").value), continuous: action === "continuous" });
    if (!real) Object.assign(request, { pace: field("pace").value, coherence: field("motion").value === "moving" ? coherence : undefined });
  }
  const send = () => {
    dismiss();
    chooseDevices("simulated");
    command(action === "calibrate" ? action : "run", request, "Not started");
  };
  if (!real) return send();
  const length = { run: `for ${request.trials} trials`, continuous: "until it is stopped", calibrate: "to calibrate" }[action];
  say(byId("confirmation-text"), `Rig ${rig.name} will transmit at ${rig.frequency_hz / 1e9} GHz ${length}. Are its antennas, attenuators and cables in place?`);
  say(byId("refusal"), "");
  awaitingConfirmation = send;
  byId("confirmation").hidden = false;
  byId("cancel").focus();
}

byId("rig").onchange = useDefaults;
byId("devices").onchange = () => chooseDevices(field("devices").value);
byId("controls").oninput = byId("cancel").onclick = dismiss;
byId("controls").onsubmit = (event) => event.preventDefault();
// The second click of a double click confirms nothing.
byId("confirm").onclick = (event) => event.detail < 2 && awaitingConfirmation?.();
for (const action of /** @type {const} */ (["run", "continuous", "calibrate"])) byId(action).onclick = () => start(action);
addEventListener("keydown", (event) => event.key === "Escape" && dismiss());

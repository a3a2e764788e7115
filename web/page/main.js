// Joins the views, and keeps what is above them all: the transmitter and its stop.

import { Connection } from "./connection.js";
import { command, enableControls, loadOffer } from "./controls.js";
import { byId, notice, say } from "./dom.js";
import { busy, showLive } from "./live.js";
import { redrawAll } from "./plot.js";
import { compareView, listView, runView } from "./runs.js";
import { age, origin } from "./summary.js";

const transmitterTexts = { on: "TRANSMITTING", off: "TRANSMITTER OFF", unknown: "TRANSMITTER UNKNOWN" };
/** How long the first connection may take before the page complains, in ms. */
const firstPatience = 2000;

const connection = new Connection((changed) => {
  if (!changed || changed === "status") showSafety();
  showLive(connection.live, changed);
}, loadOffer);

function showSafety() {
  const { live: { status }, fresh } = connection;
  const transmitter = fresh && status ? status.transmitter : "unknown";
  document.body.dataset.transmitter = transmitter;
  document.body.classList.toggle("stale", !fresh);
  document.body.classList.toggle("busy", Boolean(status && busy(status)));
  say(byId("transmitter"), transmitterTexts[transmitter]);
  // The badge is that of a job that goes on, and otherwise of what is in view.
  const ofJob = status && status.state !== "idle" && (busy(status) || !byId("view-live").hidden);
  const simulated = ofJob ? status.simulated : Boolean(byId("view-runs").querySelector(".heading .simulated"));
  const badge = origin(simulated);
  byId("origin").className = badge.className;
  say(byId("origin"), ofJob || simulated ? badge.textContent : "");
  const title = [transmitter !== "off" && transmitterTexts[transmitter], simulated && "SIMULATED", "hbtest"].filter(Boolean).join(" · ");
  if (document.title !== title) document.title = title;

  const silence = status ? `Nothing from hbtest for ${age(connection.age / 1000)}: what is shown is stale.` : "No connection to hbtest.";
  const complain = !fresh && (status || performance.now() > firstPatience);
  say(byId("stale"), complain ? `${silence} Reconnecting…` + (location.search ? " After a restart, open the new link." : "") : "");
  say(byId("unmuted"), status?.unmuted && `The transmitter of ${status.unmuted.join(", ")} could not be muted, and may still be on. Switch it off by hand.`);
  const prompt = fresh ? status?.prompt : undefined;
  if (prompt && byId("prompt").hidden) scrollTo(0, 0);
  byId("prompt").hidden = !prompt;
  say(byId("prompt-text"), prompt?.text);
  enableControls(Boolean(fresh && status && !busy(status)));
}

const stop = () => command("stop", {}, "NOT STOPPED; switch the transmitter off by hand");

async function route() {
  const hash = location.hash;
  const [view, ...names] = hash.slice(1).split("/");
  const stored = ["runs", "run", "compare"].includes(view);
  byId("view-live").hidden = stored;
  byId("view-runs").hidden = !stored;
  byId("tab-live").ariaCurrent = stored ? null : "page";
  byId("tab-runs").ariaCurrent = stored ? "page" : null;
  byId("view-runs").replaceChildren();
  if (!stored) return;
  const build = async () => {
    const [first, second] = names.map(decodeURIComponent);
    return second ? compareView([first, second]) : first ? runView(first) : listView();
  };
  const content = await build().catch((error) => notice("error", error.message));
  if (location.hash === hash) byId("view-runs").replaceChildren(...content);
}

/** @param {boolean} dark */
function setTheme(dark) {
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  redrawAll();
}

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
prefersDark.onchange = () => setTheme(prefersDark.matches);
setTheme(prefersDark.matches);
byId("theme").onclick = () => setTheme(document.documentElement.dataset.theme !== "dark");

byId("stop").onclick = stop;
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stop(), { capture: true });
byId("answer").onclick = (event) => event.detail < 2 && command("answer", { id: connection.live.status?.prompt?.id }, "Not answered");
addEventListener("hashchange", route);
addEventListener("focus", () => connection.fresh && loadOffer()); // back from editing the rig file
document.addEventListener("visibilitychange", showSafety);
setInterval(showSafety, 250);
route();

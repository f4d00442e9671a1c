// The audio set-up, published as "setup" while a view that shows it is open. show/device_settings.py describes it.

import { get } from "../api.js";
import { el, whenChanged } from "../dom.js";
import { reporting } from "../frame/notices.js";
import { postAsking } from "../frame/questions.js";
import { on, publish, state } from "../link.js";

const POLL_MS = 1500; // devices come and go
const SHOWN_IN = ["setup-view", "voice-view", "stage-view"];

const announce = whenChanged((setup) => publish({ setup }));
let asking = false;

async function poll() {
  if (asking || !state.connected || !SHOWN_IN.includes(state.view) || document.hidden) return;
  asking = true;
  try {
    announce(await get("setup"));
  } catch (error) {
    if (!state.setup?.choice) announce({ problem: error.message }); // otherwise rtsep is changing devices
  }
  asking = false;
}
setInterval(poll, POLL_MS);
on("view", poll);
on("connected", poll);

/** Change any part of the set-up's `choice`. If that is refused or declined, the controls go back. */
export const change = reporting(async (changes) => {
  try {
    await postAsking("setup", { changes });
    await poll();
  } finally {
    publish({ setup: state.setup });
  }
});

/** A list of [value, text] pairs, whose values may be any data. A `chosen` one that is not among them is added. */
export function picker(label, pairs, chosen, onChoose, missing = String(chosen)) {
  const isChosen = ([value]) => JSON.stringify(value) === JSON.stringify(chosen);
  const all = pairs.some(isChosen) ? pairs : [...pairs, [chosen, missing]];
  const options = all.map((pair) => el("option", { selected: isChosen(pair) }, pair[1]));
  const onchange = () => onChoose(all[select.selectedIndex][0]);
  const select = el("select", { "aria-label": label, onchange }, options);
  return select;
}

/** The devices of one direction, for a `picker`. Null is the desktop's default. */
export function devicePairs(devices) {
  const usual = devices.find((device) => device.default);
  return [[null, usual ? `Default (${usual.name})` : "Default"], ...devices.map(({ label }) => [label, label])];
}

/** A tick box for one of the switches in `choice`. */
export function tick(key, text, hint, { disabled = false, along = {} } = {}) {
  const onchange = () => change({ [key]: box.checked, ...(box.checked && along) });
  const box = el("input", { type: "checkbox", checked: state.setup.choice[key], disabled, onchange });
  return el("label.check", {}, box, el("span", {}, text, el("span.hint", {}, hint)));
}

/** Fill `area` anew, and keep the focus on the control of the same name. */
export function refill(area, children) {
  const nameOf = (control) => control.ariaLabel ?? control.closest("label")?.textContent;
  const focused = area.contains(document.activeElement) && nameOf(document.activeElement);
  area.replaceChildren(...children.filter(Boolean));
  if (focused) [...area.querySelectorAll("select, input")].find((control) => nameOf(control) === focused)?.focus();
}

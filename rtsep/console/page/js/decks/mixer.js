// The DJ mixer between the decks: a channel for each, the master and the headphones, and the crossfader.

import { toggle } from "../controls/buttons.js";
import { meter } from "../controls/meter.js";
import { fader, flatFader, knob } from "../controls/sliders.js";
import { el } from "../dom.js";
import { icon } from "../icons.js";
import { state, valueOf } from "../link.js";

const TONE = { eq_high: "High", eq_mid: "Mid", eq_low: "Low", filter: "Filter" };
const METER_TOP_DB = 3;

/** `microphone` and `opener` are the booth's buttons. */
export function mixer({ microphone, opener }) {
  const channels = state.channels.map(channel);
  const sides = [0, 1].map(() => meter(METER_TOP_DB));
  const meters = el(
    ".meters",
    {},
    sides.map((side) => side.element),
  );
  const centre = el(
    ".centre.compact",
    {},
    knob("master.gain", "Master", "Master gain"),
    meters,
    knob("headphone_mix", "Cue mix", "Headphone mix"),
  );
  const blend = el(".blend", {}, microphone, flatFader("crossfader", "Crossfader", ["A", "B"]), opener);
  const element = el(
    "section.dj-mixer",
    { "aria-label": "Mixer" },
    channels[0].element,
    centre,
    channels[1].element,
    blend,
  );

  function show({ status }) {
    channels.forEach((one, at) => one.show(status.channels[at].input_peak));
    sides.forEach((side, at) => side.show(status.master_peak[at]));
    meters.classList.toggle("limiting", status.limiting);
  }
  return { element, show };
}

function channel({ prefix, title }) {
  const level = meter(METER_TOP_DB);
  const dial = (name, caption) => knob(prefix + name, caption, `${title} ${caption.toLowerCase()}`);
  const dials = Object.fromEntries(Object.entries(TONE).map(([name, caption]) => [name, dial(name, caption)]));
  const element = el(
    `.tone.compact.${title.at(-1).toLowerCase()}`,
    {},
    dial("trim", "Trim"),
    Object.values(dials),
    toggle(`${prefix}headphones`, icon("headphones"), `${title} headphones`),
    fader(`${prefix}volume`, `${title} volume`, level.element),
  );

  function show(peak) {
    level.show(peak);
    for (const band of ["low", "mid", "high"]) {
      dials[`eq_${band}`].classList.toggle("killed", valueOf(`${prefix}kill_${band}`) > 0);
    }
  }
  return { element, show };
}

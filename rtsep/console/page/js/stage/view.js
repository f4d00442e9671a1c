// The Stage view: a strip for each microphone, the master, and who leaks into whom.

import { momentary, toggle } from "../controls/buttons.js";
import { meter } from "../controls/meter.js";
import { fader, knob } from "../controls/sliders.js";
import { el, setText } from "../dom.js";
import { on, state, valueOf, watch } from "../link.js";
import { focusKnob, keptParts, place } from "../mix/parts.js";
import { leakage } from "./leakage.js";
import { micStrip } from "./mic.js";

export function stageView(view, effectsButton) {
  const [keepMics, keepRest] = [keptParts(), keptParts()];
  const [mics, side] = [el(".mics"), el(".side")];
  let parts = [];
  view.append(mics, side);

  function build() {
    const { is_stage: isStage, sources } = state.channels[0];
    const names = isStage ? sources.filter((name) => `${name}.denoise` in state.parameters) : [];
    const strips = keepMics(names.map((name, at) => [[name, at], () => micStrip(name, at, effectsButton)]));
    const rest = keepRest(
      isStage
        ? [
            ["cleaning", cleaning],
            [names, () => leakage(names)],
            ["master", () => master(effectsButton)],
          ]
        : [],
    );
    place(mics, strips);
    place(side, rest);
    parts = [...strips, ...rest];
  }
  on("channels", build);
  on("parameters", build);
  on("view", () => watch("stage", !view.hidden));
  on("stage", (stage) => view.hidden || !stage || parts.forEach((part) => part.show(stage)));
}

function cleaning() {
  const bypass = toggle("bypass", "Bypass", "Bypass all microphones");
  const compare = momentary("bypass", "Hold to compare", "Hold to hear the untouched microphones", 1);
  const note = el("p.hint", { role: "status" });
  bypass.classList.add("danger");
  const knobs = [knob("reduction", "Reduction", "Reduction of all"), focusKnob(""), knob("step_size", "α speed")];
  const element = el(
    "section.cleaning.panel",
    { "aria-label": "Cleaning" },
    el(".knobs", {}, knobs, knob("block_size", "M block")),
    el(".switches", {}, compare, bypass),
    note,
  );
  function show() {
    const isLate = state.status?.overload === "dry";
    setText(note, valueOf("bypass") ? "You hear them untouched." : isLate ? "No time: they pass untouched." : "");
  }
  return { element, show };
}

function master(effectsButton) {
  const meters = [0, 1].map(() => meter(state.parameters["master.gain"].maximum));
  const record = toggle("record_stems", "Record all", "Record every microphone, cleaned and untouched");
  record.classList.add("danger");
  const element = el(
    "section.mix.panel",
    { "aria-label": "Master" },
    fader("master.gain", "Master gain", ...meters.map((side) => side.element)),
    el(".switches", {}, el("h3", {}, "Master"), effectsButton("master"), record),
  );
  return { element, show: () => meters.forEach((side, at) => side.show(state.status?.master_peak[at] ?? 0)) };
}

// One microphone's strip: its name and sockets, what it hears, what is taken away, and its controls.

import { post } from "../api.js";
import { sourceColour } from "../colours.js";
import { toggle } from "../controls/buttons.js";
import { menu } from "../controls/fields.js";
import { bar, meter } from "../controls/meter.js";
import { fader, knob } from "../controls/sliders.js";
import { el, setText } from "../dom.js";
import { reporting } from "../frame/notices.js";
import { icon } from "../icons.js";
import { state } from "../link.js";
import { change, picker, refill } from "../setup/model.js";

const KNOBS = { reduction: "Reduce", denoise: "Denoise", pan: "Pan" };
const STATES = { playing: "Playing", resting: "Resting", silent: "No signal", clipping: "Clipping" };
const MOST_SHOWN_DB = 40;

export function micStrip(name, index, effectsButton) {
  const level = meter(state.parameters[`${name}.gain`].maximum);
  const removed = bar(`Removed from ${name}`, { minimum: 0, maximum: MOST_SHOWN_DB });
  const [activity, sockets] = [el("span.activity"), el(".sockets")];
  const button = (key, text) => toggle(`${name}.${key}`, text, `${name} ${key}`);
  const cue = button("cue", icon("headphones"));
  const groups = Array.from({ length: state.parameters[`${name}.group`].maximum + 1 }, (_, number) => [
    number,
    number ? `Group ${number}` : "No group",
  ]);
  const knobs = Object.entries(KNOBS).map(([key, caption]) => knob(`${name}.${key}`, caption, `${name} ${key}`));
  const element = el(
    ".strip.mic.panel",
    { "--colour": sourceColour(index), role: "group", "aria-label": name },
    nameField(name),
    activity,
    removed.element,
    el(".sliders", {}, fader(`${name}.gain`, `${name} gain`, level.element), el(".knobs", {}, knobs)),
    el(".buttons", {}, button("mute", "Mute"), button("solo", "Solo"), cue, effectsButton(name)),
    menu(`${name}.group`, `${name} group`, groups),
    sockets,
  );
  let shownSetup;

  function show({ mics }) {
    const mic = mics[name];
    if (!mic) return;
    level.show(state.status?.channels[0].peaks[name] ?? 0);
    removed.show(mic.removed_db);
    element.dataset.state = mic.state;
    setText(activity, STATES[mic.state]);
    if (state.setup !== shownSetup) refill(sockets, socketPickers(name, index, (shownSetup = state.setup)));
  }
  return { element, show };
}

function nameField(name) {
  const input = el("input.name", { value: name, "aria-label": `Name of ${name}`, maxlength: 60, spellcheck: "false" });
  const rename = reporting(async () => {
    try {
      if (input.value.trim() !== name) await post("stage/rename", { name, to: input.value });
    } finally {
      input.value = name; // a strip with the new name takes this one's place
    }
  });
  input.addEventListener("change", rename);
  input.addEventListener("focus", () => input.select());
  input.addEventListener("keydown", (event) => {
    event.stopPropagation();
    if (event.key === "Escape") input.value = name;
    if (event.key === "Enter" || event.key === "Escape") input.blur();
  });
  return input;
}

/** Its input and its output. Choosing an input that another microphone has swaps the two. */
function socketPickers(name, index, setup) {
  if (!setup?.choice) return [];
  const { input_channels: inputs, routes } = setup.choice;
  const numbers = (devices, label) => {
    const device = devices.find((one) => (label ? one.label === label : one.default));
    return Array.from({ length: device?.channels ?? 0 }, (_, at) => at + 1);
  };
  const chooseInput = (chosen) =>
    change({ input_channels: inputs.map((now, at) => (at === index ? chosen : now === chosen ? inputs[index] : now)) });
  const key = Object.keys(routes).find((routed) => routed.toLowerCase() === name.toLowerCase()) ?? name;
  const { [key]: place = null, ...others } = routes;
  const chooseOutput = (chosen) => change({ routes: chosen ? { ...others, [key]: chosen } : others });
  const ins = numbers(setup.inputs, setup.choice.input).map((number) => [number, `In ${number}`]);
  const outs = numbers(setup.outputs, setup.choice.output).map((number) => [[number], `Out ${number}`]);
  return [
    picker(`Input of ${name}`, ins, inputs[index], chooseInput, `In ${inputs[index]}`),
    picker(`Output of ${name}`, [[null, "To mix"], ...outs], place, chooseOutput, `Out ${place}`),
  ];
}

// A row of pads for hot cues, for loops and jumps, for correcting the beat grid, or for the key and the modes.

import { bind } from "../controls/binding.js";
import { onPress, segments, toggle, trigger } from "../controls/buttons.js";
import { clamp, el, setText } from "../dom.js";
import { signed } from "../format.js";
import { icon } from "../icons.js";
import { setParameter, state, valueOf } from "../link.js";
import { CUE_COLOURS } from "./waveform.js";

const LOOP_BEATS = [1, 8, 16];
const JUMP_BEATS = 4;

export function pads(prefix) {
  let erasing = false;
  const fire = (name, content, label, options) => trigger(prefix + name, content, label, options);
  const onTheBeat = { instant: true };
  const cues = CUE_COLOURS.filter((_, at) => `${prefix}cue${at + 1}` in state.parameters).map(cuePad);
  const eraser = el(
    "button.danger",
    { "aria-label": "Erase a cue point", title: "Press this, then a cue point" },
    icon("erase"),
  );
  onPress(eraser, () => setErasing(!erasing));
  const banks = {
    cues: [...cues, eraser],
    loops: [
      fire("loop_in", "In", "Loop in", onTheBeat),
      fire("loop_out", "Out", "Loop out", onTheBeat),
      toggle(`${prefix}loop`, "Re-loop"),
      ...LOOP_BEATS.map((value) => fire("beat_loop", String(value), `Loop ${value} beats`, { value, ...onTheBeat })),
      fire("beat_jump", `−${JUMP_BEATS}`, `Jump back ${JUMP_BEATS} beats`, { value: -JUMP_BEATS }),
      fire("beat_jump", `+${JUMP_BEATS}`, `Jump ahead ${JUMP_BEATS} beats`, { value: JUMP_BEATS }),
      toggle(`${prefix}quantize`, "Snap", "Snap to the grid"),
    ],
    grid: [
      bpmField(`${prefix}grid_bpm`),
      fire("grid_halve", "÷2", "Halve the BPM"),
      fire("grid_double", "×2", "Double the BPM"),
      fire("grid_shift", "Shift", "Shift the grid by half a beat"),
      fire("grid_here", "Here", "First beat here", onTheBeat),
      fire("grid_downbeat", "Bar 1", "The nearest beat starts the bar", onTheBeat),
      fire("grid_move_beat", "Move", "Move the nearest beat here", onTheBeat),
      fire("grid_tap", "Tap", "Tap the beat", onTheBeat),
      fire("grid_reset", "Reset", "Reset the grid"),
    ],
    more: [
      pitchStep(`${prefix}pitch`, -1, "♭", "Pitch down"),
      pitchReset(`${prefix}pitch`),
      pitchStep(`${prefix}pitch`, 1, "♯", "Pitch up"),
      toggle(`${prefix}key_sync`, "Key sync"),
      toggle(`${prefix}bar_sync`, "Bar sync"),
      toggle(`${prefix}slip`, "Slip"),
      toggle(`${prefix}auto_gain`, "Auto gain"),
    ],
  };
  const rows = Object.entries(banks).map(([key, buttons]) => el(".bank", { "data-key": key }, buttons));
  const modes = segments("Pads", { cues: "Cues", loops: "Loops", grid: "Grid", more: "More" }, (key) => {
    for (const row of rows) row.hidden = row.dataset.key !== key;
    setErasing(false);
  });

  function setErasing(on) {
    erasing = on;
    eraser.ariaPressed = String(on);
  }

  function cuePad(colour, at) {
    const name = `${prefix}cue${at + 1}`;
    const title = `${state.parameters[name].help}. Right-click or Delete empties it.`;
    const pad = el(
      "button.hot-cue",
      { "aria-label": `Cue point ${at + 1}`, title, "--colour": colour },
      String(at + 1),
    );
    const erase = () => {
      setParameter(`${prefix}clear_cue${at + 1}`, { value: 1, ask: true });
      setErasing(false);
    };
    onPress(pad, () => (erasing ? erase() : setParameter(name, { value: 1 })), onTheBeat);
    pad.addEventListener("contextmenu", (event) => {
      event.preventDefault();
      if (event.pointerType !== "touch") erase();
    });
    pad.addEventListener("keydown", ({ key }) => key === "Delete" && erase());
    return bind(pad, name);
  }

  const show = (deck) => cues.forEach((pad, at) => pad.classList.toggle("stored", deck.cues_s[at] != null));
  return { element: el(".pads", {}, modes.element, rows), show, choose: modes.choose };
}

function pitchStep(name, step, sign, label) {
  const { minimum, maximum, help } = state.parameters[name];
  const button = el("button.pitch", { "aria-label": label, title: help }, sign);
  const press = () => setParameter(name, { value: clamp(Math.round(valueOf(name)) + step, minimum, maximum) });
  return bind(onPress(button, press), name);
}

function pitchReset(name) {
  const button = el("button", { "aria-label": "Reset the pitch", title: "Semitones. Press for the track's own key." });
  onPress(button, () => setParameter(name, { value: 0 }));
  return bind(button, name, (pitch) => setText(button, signed(pitch, pitch % 1 ? 1 : 0)));
}

/** Enter sets it. The deck's heading then shows the tempo, so the field is empty again. */
function bpmField(name) {
  const input = el("input.typed", {
    "aria-label": "Type a BPM",
    title: state.parameters[name].help,
    placeholder: "BPM",
    inputmode: "decimal",
    autocomplete: "off",
  });
  input.addEventListener("keydown", (event) => {
    event.stopPropagation();
    if (event.key === "Enter" && input.value.trim()) setParameter(name, { text: input.value });
    if (event.key === "Enter" || event.key === "Escape") input.value = "";
  });
  return input;
}

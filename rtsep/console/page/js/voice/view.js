// The Voice view: all that it takes to clean a microphone, and nothing else.

import { bind } from "../controls/binding.js";
import { onPress, trigger } from "../controls/buttons.js";
import { bar } from "../controls/meter.js";
import { flatFader } from "../controls/sliders.js";
import { el, setText } from "../dom.js";
import { icon } from "../icons.js";
import { on, setParameter, state, valueOf } from "../link.js";
import { change, devicePairs, picker, refill, tick } from "../setup/model.js";

const SUGGESTED_DB = 15; // removing everything costs words
const ROOM = "room";

export function voiceView(view) {
  let parts = [];
  const [input, apps] = [el(".input"), el(".apps")];

  function build() {
    parts = [power(), reduction(), levels(), room()];
    const [onOff, amount, meters, learning] = parts.map((part) => part.element);
    view.append(el("section.panel", { "aria-label": "Voice" }, onOff, input, amount, meters, learning, apps));
  }
  on("setup", (setup) => {
    refill(input, setup.choice ? [inputChooser(setup), setup.problem && el("p.problem", {}, setup.problem)] : []);
    refill(apps, setup.choice ? forApps(setup) : []);
  });
  on("status", () => {
    if (view.hidden) return;
    if (!parts.length) build();
    parts.forEach((part) => part.show?.(state.status.channels[0]));
  });
}

/** Leaving the decks for a microphone must not put it on the speakers. */
function inputChooser({ choice, inputs, virtual }) {
  const along = choice.live ? {} : { live: true, virtual_mic: virtual.available };
  const current = !choice.live
    ? "Deck A: choose a microphone"
    : choice.virtual_speaker
      ? "rtsep speaker"
      : choice.input;
  const select = picker("Input", devicePairs(inputs), current, (device) => {
    change({ ...along, input: device, virtual_speaker: false });
  });
  return el("label", {}, el("h3", {}, "Input"), select);
}

function forApps({ choice, virtual, destinations, feedback }) {
  const hint = virtual.hint || "Choose “rtsep microphone” in your call or in OBS.";
  return [
    tick("virtual_mic", "Use it as a microphone in other apps", hint, { disabled: !virtual.available }),
    choice.virtual_mic && tick("monitor", "Hear myself", "Use headphones."),
    !choice.virtual_mic && destinations.master && el("p.hint", {}, `It plays on ${destinations.master}.`),
    feedback && el("p.problem", {}, "The microphone may hear the speakers, and howl. Use headphones."),
  ];
}

const removesNoise = () => Object.values(state.gains[0]).some((gain) => gain < 1) || valueOf("reduction") > 0;

/** With nothing turned down the sound is untouched, so that counts as off, and switching on sets a reduction. */
function power() {
  const [title, detail] = [el("h2"), el("p.hint")];
  const button = el("button.power", { role: "switch", "aria-label": "Noise removal" }, icon("power"));
  const isOn = () => !valueOf("bypass") && removesNoise();
  onPress(bind(button, "bypass"), () => {
    if (!removesNoise()) setParameter("reduction", { value: SUGGESTED_DB });
    setParameter("bypass", { value: Number(isOn()) });
  });

  function show() {
    const muted = Object.keys(state.gains[0]).filter((source) => valueOf(`${source}.mute`));
    const done = muted.length ? `Muted in the Mix view: ${muted.join(", ")}.` : "All but your voice is turned down.";
    button.ariaChecked = String(isOn());
    if (!state.status.connected) {
      setText(title, "No sound");
      setText(detail, "Apps hear nothing until the audio device is there.");
    } else if (state.channels[0].has_deck) {
      setText(title, "No microphone is in use");
      setText(detail, `Choose one below. Noise removal is ${isOn() ? "on" : "off"} for deck A.`);
    } else {
      setText(title, `Noise removal is ${isOn() ? "on" : "off"}`);
      setText(detail, isOn() ? done : "Your microphone is heard as it is.");
    }
  }
  return { element: el(".switching", {}, button, el("div", {}, title, detail)), show };
}

function reduction() {
  const { maximum } = state.parameters.reduction;
  const figure = el("span.figure");
  const suggest = () => setParameter("reduction", { value: SUGGESTED_DB });
  const suggested = onPress(el("button.quiet", {}, `Suggested: ${SUGGESTED_DB} dB`), suggest);
  const slider = flatFader("reduction", "Reduction", ["Less", "More"], { jumps: true });
  slider.querySelector(".track").style.setProperty("--neutral", SUGGESTED_DB / maximum);
  const element = el(
    ".reduction",
    {},
    el(".heading", {}, el("h3", {}, "Reduction"), figure, suggested),
    slider,
    el("p.hint", {}, "More is quieter between words, but can take some of the words with it."),
  );
  const show = () => setText(figure, valueOf("reduction") < maximum ? `${valueOf("reduction").toFixed(0)} dB` : "all");
  return { element, show };
}

function levels() {
  const [before, after] = [bar("Before"), bar("After")];
  const removed = bar("Removed", { minimum: 0, maximum: state.parameters.reduction.maximum });

  function show({ input_peak: inputPeak, output_peak: outputPeak, removed_db: removedDb }) {
    const isBypassed = valueOf("bypass");
    before.showPeak(inputPeak);
    after.showPeak(isBypassed ? inputPeak : outputPeak);
    removed.show(isBypassed ? 0 : removedDb);
  }
  return { element: el(".levels", {}, before.element, after.element, removed.element), show };
}

function room() {
  const [word, detail] = [el("span"), el("p.hint")];
  const button = trigger("learn_noise", [icon("learn"), word]);
  button.classList.add("teach");

  function show() {
    const phase = state.capture?.source === ROOM ? state.capture.phase : null;
    const isLearned = state.channels[0].sources.includes(ROOM);
    button.disabled = phase === "learning" || (!phase && !state.status.connected);
    button.ariaPressed = String(phase === "listening");
    setText(word, phase === "listening" ? "Stop listening" : "Learn this room's noise");
    const canUndo = state.history.undo === `the capture of ${ROOM}`;
    const learned = `Learned. ${canUndo ? "Undo forgets it, and a" : "A"} saved scene keeps it.`;
    const outcome = !phase && state.capture_outcome?.source === ROOM && state.capture_outcome.text;
    const advice = isLearned ? learned : "Stay quiet for ten seconds, with the noise going on.";
    setText(detail, [outcome, (isLearned || !outcome) && advice].filter(Boolean).join(" "));
  }
  return { element: el(".room", {}, button, detail), show };
}

// The booth: each deck's EQ kills and plugins, the microphone, and the mixer's options. It opens over the library.

import { onPress, toggle } from "../controls/buttons.js";
import { menu } from "../controls/fields.js";
import { bar } from "../controls/meter.js";
import { knob } from "../controls/sliders.js";
import { el, setText } from "../dom.js";
import { state } from "../link.js";
import { routeOf } from "../mix/parts.js";

const BANDS = { low: "Low", mid: "Mid", high: "High" };

/** `opener` and `microphone` are buttons for the mixer, where they stay in reach while the booth is shut. */
export function booth(effectsButton) {
  const parts = [deckPart(0, effectsButton), microphonePart(), optionsPart(), deckPart(1, effectsButton)];
  const element = el(
    "section.booth",
    { "aria-label": "Booth", hidden: true },
    parts.map((part) => part.element),
  );
  const opener = el("button", { "aria-pressed": "false", title: "Kills, plugins, microphone and options" }, "Booth");
  const open = (isOpen) => {
    element.hidden = !isOpen;
    opener.ariaPressed = String(isOpen);
  };
  onPress(opener, () => open(element.hidden));
  const microphone = toggle("mic", "Mic", "Microphone on air");
  microphone.classList.add("mic");

  function show({ status }) {
    microphone.classList.toggle("absent", !status.talkover);
    if (!element.hidden) parts.forEach((part) => part.show?.(status));
  }
  return { element, opener, microphone, show, close: () => open(false) };
}

const group = (title, ...children) =>
  el(".part.panel", { role: "group", "aria-label": title }, el("h3", {}, title), children);

function deckPart(index, effectsButton) {
  const { prefix, title } = state.channels[index];
  const target = `deck_${"ab"[index]}`;
  const kills = Object.entries(BANDS).map(([band, caption]) =>
    toggle(`${prefix}kill_${band}`, `Kill ${caption.toLowerCase()}`, `${title} kill ${band}`),
  );
  const route = el("span.hint");
  const element = group(`${title} kills and plugins`, el(".row.kills", {}, kills, effectsButton(target)), route);
  setText(element.firstChild, title);
  return { element, show: () => setText(route, routeOf(target) ? `→ ${routeOf(target)}` : "") };
}

function microphonePart() {
  const [level, ducking] = [bar("Level"), bar("Music", { minimum: -40 })];
  const bars = el(".bars", {}, level.element, ducking.element);
  const advice = el("span.hint", {}, "Tick “Microphone over the decks” in Set-up first.");
  const knobs = [
    knob("mic_gain", "Gain", "Microphone gain"),
    knob("mic_reduction", "Denoise", "Microphone noise reduction"),
    knob("mic_duck", "Duck", "Ducking"),
    knob("mic_threshold", "Above", "Ducking threshold"),
  ];

  function show({ talkover }) {
    bars.hidden = !talkover;
    advice.hidden = Boolean(talkover);
    level.showPeak(talkover?.peak ?? 0);
    ducking.showPeak(talkover?.music_gain ?? 1);
  }
  return { element: group("Microphone", el(".row", {}, knobs, bars, advice)), show };
}

function optionsPart() {
  const curve = el("label.row", {}, "Crossfader", menu("crossfader_curve", "Crossfader curve"));
  return { element: group("Options", curve, toggle("reset_on_load", "Reset on load")) };
}

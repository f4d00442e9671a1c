// The live input or one deck: its displays, its separation settings and its strips.

import { post } from "../api.js";
import { toggle } from "../controls/buttons.js";
import { typedField } from "../controls/fields.js";
import { meter } from "../controls/meter.js";
import { fader, knob } from "../controls/sliders.js";
import { el, setText } from "../dom.js";
import { reporting } from "../frame/notices.js";
import { icon } from "../icons.js";
import { state } from "../link.js";
import { activations } from "./activations.js";
import { SEPARATIONS, focusKnob, voiceSwitches } from "./parts.js";
import { spectrogram } from "./spectrogram.js";
import { strip } from "./strip.js";

const ENGINE_KNOBS = {
  guide: "Guide",
  isolation: "Isolation",
  step_size: "α step",
  block_size: "M block",
  iterations: "Iterations",
};

export function channel(layout, index, effectsButton) {
  const { prefix, sources, title, has_deck: hasDeck, is_stage: isStage, band_hz: bandHz } = layout;
  const displays = bandHz ? [spectrogram(bandHz), activations(sources)] : [];
  const strips = sources.map((source, at) => strip(index, source, at, effectsButton));
  const input = meter(state.parameters[`${prefix}volume`].maximum);
  const track = el("span.hint");
  const play = hasDeck && toggle(`${prefix}play`, [icon("play"), icon("pause")], "Play");
  if (play) play.classList.add("play");
  const [engineButton, engine] = engineSettings(prefix);
  const noDisplays = el("p.hint", {}, "This track plays from its stems, so the live engine rests.");

  const element = el(
    "section.channel",
    { "aria-label": title },
    el(".heading.panel", {}, play, el("h2", {}, title), track, !isStage && newSource(prefix)),
    !isStage && el(".displays.panel", {}, bandHz ? displays.map((display) => display.element) : noDisplays),
    el(
      ".separation.panel",
      {},
      focusKnob(prefix),
      knob(`${prefix}reduction`, "Reduction"),
      el(".switches", {}, !isStage && voiceSwitches(prefix), toggle(`${prefix}bypass`, "Bypass"), engineButton),
    ),
    engine,
    el(
      ".strips",
      {},
      strips.map((one) => one.element),
      el(".strip.volume.panel", {}, el("h3", {}, title), fader(`${prefix}volume`, "Volume", input.element)),
    ),
  );

  function show({ status, analysis }) {
    const { peaks, input_peak: inputPeak, deck, separation } = status.channels[index];
    const sourcePeaks = sources.map((source) => peaks[source] ?? 0);
    strips.forEach((one, at) => one.show(sourcePeaks[at]));
    input.show(inputPeak);
    setText(track, deck?.file ? `${SEPARATIONS[separation]} · ${deck.title}` : "");
    if (analysis?.[index]?.spectra.length === sources.length && (!deck || deck.playing)) {
      displays.forEach((one) => one.show(analysis[index], sourcePeaks));
    }
  }
  return { element, show };
}

/** A button, and the panel that it unfolds. */
function engineSettings(prefix) {
  const has = (name) => prefix + name in state.parameters;
  const setting = ([name, caption]) =>
    el(".setting", {}, knob(prefix + name, caption), typedField(prefix + name, caption));
  const panel = el(
    ".engine.panel",
    { hidden: true, role: "group", "aria-label": "Engine settings" },
    Object.entries(ENGINE_KNOBS)
      .filter(([name]) => has(name))
      .map(setting),
    has("per_frequency") && toggle(`${prefix}per_frequency`, "Per band", "Stereo position per band"),
  );
  const onclick = () => {
    panel.hidden = !panel.hidden;
    button.ariaExpanded = String(!panel.hidden);
  };
  const button = el("button.quiet", { "aria-expanded": "false", onclick }, "Engine", icon("down"));
  return [button, panel];
}

function newSource(prefix) {
  const name = el("input", { "aria-label": "New source", placeholder: "New source", maxlength: 64 });
  const listen = async (event) => {
    event.preventDefault();
    await post("capture/new", { prefix, name: name.value });
    name.value = "";
  };
  const title = "Add a source: name it, press this, and let it play alone for ten seconds";
  const button = el("button.teach", { title, "aria-label": "Learn a new source" }, icon("learn"), "Learn it");
  return el("form", { onsubmit: reporting(listen) }, name, button);
}

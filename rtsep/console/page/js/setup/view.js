// The Set-up view: devices, channels, routes and virtual devices, each with its level.

import { sourceColour } from "../colours.js";
import { bar } from "../controls/meter.js";
import { el } from "../dom.js";
import { reporting } from "../frame/notices.js";
import { postAsking } from "../frame/questions.js";
import { on, state } from "../link.js";
import { change, devicePairs, picker, refill, tick } from "./model.js";

const VIRTUAL = "virtual";
const DECKS = ["deck_a", "deck_b"];
const JOBS = [
  [false, "Two decks"],
  [true, "The live input"],
];
const FEEDBACK = "A microphone may hear the speakers, and howl. Use headphones, or the virtual microphone alone.";

export function setupView(view) {
  let meters = [];

  /** `peakOf(status)` is the level to show. */
  function level(label, peakOf) {
    const meter = bar(label);
    meters.push((status) => meter.showPeak(peakOf(status) ?? 0));
    return meter.element;
  }

  function build(setup) {
    meters = [];
    const problem = setup.problem && el("p.problem", { role: "alert" }, setup.problem);
    const warning = setup.feedback && el("p.problem", { role: "alert" }, FEEDBACK);
    const panels = setup.choice ? [input, output, virtualDevices, routes].map((panel) => panel(setup, level)) : [];
    refill(view, [problem, warning, ...panels]);
  }
  on("setup", build);
  on("status", (status) => view.hidden || meters.forEach((show) => show(status)));
}

const panel = (title, ...children) => el("section.panel", { "aria-label": title }, el("h2", {}, title), children);

function row(label, pairs, chosen, onChoose, missing) {
  return el("label.line", {}, el("span", {}, label), picker(label, pairs, chosen, onChoose, missing));
}

function deviceRow(label, key, devices, chosen) {
  return row(label, devicePairs(devices), chosen, (value) => change({ [key]: value }), `${chosen} (not there)`);
}

/** Each stereo pair of a device, and then each channel alone. */
function channelPairs(devices, label) {
  const device = devices.find((one) => (label ? one.label === label : one.default));
  const numbers = Array.from({ length: device?.channels ?? 2 }, (_, at) => at + 1);
  const pairs = numbers
    .filter((number) => number % 2 === 0)
    .map((right) => [[right - 1, right], `${right - 1} + ${right}`]);
  return [...pairs, ...numbers.map((number) => [[number], `${number} alone`])];
}

function channelRow(label, key, pairs, chosen) {
  return row(label, pairs, chosen, (value) => change({ [key]: value }), chosen.join(" + ") || "Default");
}

function input({ choice, inputs }, level) {
  if (state.channels[0].is_stage) {
    const hint = el("p.hint", {}, "Choose each microphone's input in the Stage view.");
    return panel("Input", deviceRow("Input device", "input", inputs, choice.input), hint);
  }
  return panel(
    "Input",
    row("Separate", JOBS, choice.live, (live) => change({ live })),
    !choice.live && tick("talkover", "Microphone over the decks", "The Mic button puts it on air."),
    (choice.live || choice.talkover) && [
      deviceRow("Input device", "input", inputs, choice.input),
      channelRow("Input channels", "input_channels", channelPairs(inputs, choice.input), choice.input_channels),
    ],
    state.channels.map(({ title }, at) => level(title, (status) => status.channels[at]?.input_peak)),
    choice.talkover && level("Microphone", (status) => status.talkover?.peak),
  );
}

function output({ choice, outputs, buffers, samplerate, system }, level) {
  const channels = channelPairs(outputs, choice.output);
  const sizes = buffers.map((frames) => [frames, `${frames} frames (${((1000 * frames) / samplerate).toFixed(1)} ms)`]);
  const rescan = el("button", { onclick: reporting(() => postAsking("setup/rescan")) }, "Look for devices");
  return panel(
    "Output",
    deviceRow("Output device", "output", outputs, choice.output),
    channelRow("Master", "master", channels, choice.master),
    channelRow("Headphones", "cue", [[[], "None"], ...channels], choice.cue),
    buffers.length
      ? row("Buffer", [[null, "Automatic"], ...sizes], choice.buffer, (buffer) => change({ buffer }))
      : el("p.hint", {}, `${system} sets the buffer.`),
    ["Left", "Right"].map((side, at) => level(side, (status) => status.master_peak[at])),
    el(
      "p.line.last",
      {},
      el("span.hint", {}, [system, `${samplerate / 1000} kHz`].filter(Boolean).join(" · ")),
      rescan,
    ),
  );
}

function routes({ choice, outputs, sources, virtual }, level) {
  const places = [
    [null, "Master"],
    ...channelPairs(outputs, choice.output).map(([numbers, text]) => [numbers, `Output ${text}`]),
    ...(virtual.available ? [[VIRTUAL, "A virtual device of its own"]] : []),
  ];
  const route = (name) => {
    const isDeck = !sources.includes(name);
    const index = isDeck ? DECKS.indexOf(name) : Number(!choice.live && name.startsWith("b."));
    const source = name.slice(2 * index);
    const label = isDeck ? `All of deck ${"AB"[index]}` : choice.live ? source : `${"AB"[index]}: ${source}`;
    const peakOf = (channel) => (isDeck ? channel?.output_peak : channel?.peaks[source]);
    const key = Object.keys(choice.routes).find((routed) => routed.toLowerCase() === name.toLowerCase()) ?? name;
    const { [key]: place = null, ...others } = choice.routes;
    const choose = (value) => change({ routes: value ? { ...others, [key]: value } : others });
    return el(
      ".routing",
      { "--colour": sourceColour(Math.max(state.channels[index]?.sources.indexOf(source) ?? 0, 0)) },
      level(label, (status) => peakOf(status.channels[index])),
      picker(`Route of ${label}`, places, place, choose, `Output ${place}`),
    );
  };
  const names = [...(choice.live ? [] : DECKS), ...sources];
  return panel("Where each source plays", el(".routings", {}, names.map(route)));
}

function virtualDevices({ choice, virtual }) {
  const disabled = !virtual.available;
  return panel(
    "For other apps",
    virtual.hint && el("p.hint", {}, virtual.hint),
    tick("virtual_mic", "Virtual microphone", "Calls and streams hear the master, as “rtsep microphone”.", {
      disabled,
    }),
    tick("monitor", "Monitor", "Hear the virtual microphone on the output too.", { disabled: !choice.virtual_mic }),
    tick("virtual_speaker", "Virtual speaker", "What apps play into “rtsep speaker” is the input.", { disabled }),
    virtual.devices.length > 0 && el("p.hint", {}, `Apps see: ${virtual.devices.join(", ")}`),
    el("p.hint", {}, "Save a scene to keep this set-up. It applies when rtsep starts with that scene."),
  );
}

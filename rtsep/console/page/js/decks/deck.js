// One deck: its track, its sources, its tempo and its transport.

import { bind } from "../controls/binding.js";
import { momentary, onPress, toggle, trigger } from "../controls/buttons.js";
import { tempoFader } from "../controls/sliders.js";
import { acceptDrops, el, setText } from "../dom.js";
import { beats, clock, signed } from "../format.js";
import { icon } from "../icons.js";
import { acceptRows, loadFile } from "../library/loading.js";
import { setParameter, state, valueOf } from "../link.js";
import { overview } from "./overview.js";
import { pads } from "./pads.js";
import { sources } from "./sources.js";
import { stemsSwitch } from "./stems-switch.js";

const ENDING_S = 30;
const NUDGE = 0.4; // of the most that `nudge` bends
const NO_TEMPO = { analysing: "finding the beat", none: "no steady beat", "": "BPM" };

export function deck(index, effectsButton) {
  const { prefix, title } = state.channels[index];
  const banks = pads(prefix);
  const top = heading(title, () => banks.choose("more"));
  const parts = [top, overview(index), stemsSwitch(index), sources(index, effectsButton), banks];
  const [head, whole, stems, cards, padRow] = parts.map((part) => part.element);
  const sync = toggle(`${prefix}sync`, "Sync");
  const element = el(
    `section.deck.panel.${title.at(-1).toLowerCase()}`,
    { "aria-label": title },
    el(
      ".face",
      {},
      head,
      el(
        ".track",
        {},
        trigger(`${prefix}previous`, icon("previous"), "Previous"),
        whole,
        trigger(`${prefix}next`, icon("next"), "Next"),
        stems,
      ),
      cards,
      el(".speed-controls", {}, tempoFader(`${prefix}speed_fader`, "Tempo"), rangeButton(`${prefix}speed_range`)),
      transport(prefix, sync),
      padRow,
    ),
  );
  acceptDrops(element, (file) => loadFile(index, file));
  acceptRows(element, index);

  function show({ status }) {
    const now = status.channels[index].deck;
    parts.forEach((part) => part.show(now));
    element.classList.toggle("empty", !now.file);
    sync.classList.toggle("unlocked", !now.following);
  }
  return { element, show };
}

function heading(deckTitle, onKey) {
  const [title, artist, bpm, speed, camelot, key, left, played] = [
    "h2",
    "span.artist",
    "span.figure.bpm",
    "span.caption.speed",
    "span.figure.camelot",
    "span.caption.key",
    "span.figure.remaining",
    "span.caption.elapsed",
  ].map((selector) => el(selector));
  const keyButton = el("button.reading.of-key", { "aria-label": "Key, bar sync and slip" }, camelot, key);
  const element = el(
    ".heading",
    {},
    el("span.letter", {}, deckTitle.at(-1)),
    el(".names", {}, title, artist),
    onPress(keyButton, onKey),
    el(".reading", { title: "Tempo as heard, and speed" }, bpm, speed),
    el(".reading", { title: "Time left at this speed, and time played" }, left, played),
  );

  function show(deck) {
    const leftS = (deck.duration_s - deck.position_s) / deck.speed;
    const change = `${signed(100 * (deck.speed - 1), 2)} %`;
    const place = deck.tracks > 1 && `${deck.track} of ${deck.tracks}`;
    setText(title, deck.file ? deck.title : "No track");
    setText(
      artist,
      deck.file ? [deck.artist, place].filter(Boolean).join(" · ") : "Load one from the library, or drop a file here",
    );
    setText(camelot, deck.camelot || "–");
    setText(key, deck.key || "Key");
    keyButton.title = deck.key === deck.track_key ? "The key" : `The key as heard. The track is in ${deck.track_key}.`;
    keyButton.classList.toggle("shifted", deck.key !== deck.track_key);
    setText(bpm, deck.bpm ? (deck.grid === "varying" ? `≈${deck.bpm.toFixed(1)}` : deck.bpm.toFixed(2)) : "–");
    setText(speed, deck.bpm ? `BPM ${change}` : NO_TEMPO[deck.grid] + (deck.speed === 1 ? "" : ` ${change}`));
    setText(left, `−${clock(leftS)}`);
    setText(played, clock(deck.position_s, 1));
    left.classList.toggle("ending", deck.playing && !deck.loop_s && leftS < ENDING_S);
  }
  return { element, show };
}

function transport(prefix, sync) {
  const styled = (name, button) => (button.classList.add(name), button);
  return el(
    ".transport",
    {},
    el(
      ".group.main",
      {},
      styled("cue", trigger(`${prefix}back_to_cue`, "Cue")),
      styled("play", toggle(`${prefix}play`, [icon("play"), icon("pause")], "Play")),
      styled("sync", sync),
      toggle(`${prefix}key_lock`, "Key lock"),
    ),
    el(
      ".group",
      {},
      momentary(`${prefix}nudge`, icon("back"), "Nudge back", -NUDGE),
      momentary(`${prefix}nudge`, icon("ahead"), "Nudge ahead", NUDGE),
    ),
    el(
      ".group.looping",
      {},
      trigger(`${prefix}loop_halve`, "½", "Halve the loop"),
      loopButton(prefix),
      trigger(`${prefix}loop_double`, "×2", "Double the loop"),
    ),
  );
}

/** It starts a new loop here, wherever the last one was. The Reloop pad goes back to that. */
function loopButton(prefix) {
  const length = el("span");
  const button = el(
    "button.loop",
    { "aria-label": "Loop", title: "Loop this many beats" },
    el("span", {}, "Loop"),
    length,
  );
  bind(length, `${prefix}loop_beats`, (count) => setText(length, beats(count)));
  onPress(button, () => {
    if (valueOf(`${prefix}loop`)) setParameter(`${prefix}loop`, { value: 0 });
    else setParameter(`${prefix}beat_loop`, { value: valueOf(`${prefix}loop_beats`) });
  });
  return bind(button, `${prefix}loop`, (on) => (button.ariaPressed = String(on > 0)));
}

/** Each press widens the tempo fader's range, and the widest gives way to the narrowest. The speed stays. */
function rangeButton(name) {
  const { steps, help } = state.parameters[name];
  const button = el("button", { "aria-label": "Tempo range", title: help });
  onPress(button, () => setParameter(name, { value: steps.find((step) => step > state.values[name][0]) ?? steps[0] }));
  return bind(button, name, (range) => setText(button, `±${range}`));
}

// One source's name and the regions in which it plays.

import { sourceColour } from "../colours.js";
import { clamp, drag, el, setText, shareAcross } from "../dom.js";
import { clock } from "../format.js";
import { icon } from "../icons.js";

const SHORTEST_S = 0.1;
const NUDGE_S = { ArrowLeft: -0.1, ArrowRight: 0.1 };

/** `saved` and `marks()` are {name, regions: [{start, end}]} in seconds. */
export function lane(saved, { length, playhead, onTouch, onType, onChange, onRemove }) {
  let regions = [];
  let markedIn = 0;
  const secondsAt = (event) => shareAcross(track, event) * length;

  function add(start, end) {
    const added = region(start, end, length, { secondsAt, onDone: tidy });
    regions.push(added);
    track.append(added.element);
    return added;
  }

  /** Drop the regions that are too short to mean anything, and join those that overlap. */
  function tidy() {
    const kept = [];
    for (const next of regions.sort((a, b) => a.start - b.start)) {
      const last = kept.at(-1);
      const isLong = next.end - next.start >= SHORTEST_S;
      if (isLong && !(next.start <= last?.end)) {
        kept.push(next);
        continue;
      }
      if (isLong) last.set(last.start, Math.max(last.end, next.end));
      if (next.element.contains(document.activeElement)) track.focus();
      next.element.remove();
    }
    regions = kept;
    onChange();
  }

  function mark(start, end) {
    add(start, end);
    tidy();
  }
  function onpointerdown(down) {
    if (down.target !== track) return;
    const anchor = secondsAt(down);
    const drawn = add(anchor, anchor);
    drag(down, (event) => drawn.set(anchor, secondsAt(event)), tidy);
  }

  const track = el(".regions", {
    tabindex: 0,
    role: "group",
    "aria-label": "Where it plays",
    onpointerdown,
  });
  const name = el("input", {
    "aria-label": "Source name",
    placeholder: "Name",
    value: saved.name,
    oninput: onType,
    onchange: onChange,
  });
  const margin = el(
    ".margin",
    {},
    name,
    el("button", { title: "It plays throughout", onclick: () => mark(0, length) }, "All"),
    el("button.quiet", { "aria-label": "Remove this source", onclick: onRemove }, icon("close")),
  );
  const element = el(".player.lane", { onpointerdown: onTouch, onfocusin: onTouch }, margin, track);
  for (const { start, end } of saved.regions) add(start, end);

  return {
    element,
    focus: () => name.focus(),
    markIn: () => (markedIn = playhead()),
    markOut: () => mark(markedIn, playhead()),
    marks: () => ({ name: name.value.trim(), regions: regions.map(({ start, end }) => ({ start, end })) }),
    setIndex: (index) => element.style.setProperty("--colour", sourceColour(index)),
  };
}

/** Its edges are dragged, or nudged with the arrow keys: the start, or with Shift the end. */
function region(start, end, length, { secondsAt, onDone }) {
  const times = el("span.times");
  const self = {
    set(one, other) {
      self.start = clamp(Math.min(one, other), 0, length);
      self.end = clamp(Math.max(one, other), 0, length);
      self.element.style.setProperty("--from", self.start / length);
      self.element.style.setProperty("--to", self.end / length);
      setText(times, `${clock(self.start, 1)} – ${clock(self.end, 1)}`);
    },
  };
  const change = (one, other) => {
    self.set(one, other);
    onDone();
  };
  const edge = (moved, fixed) => {
    const onpointerdown = (down) => {
      const anchor = self[fixed];
      drag(down, (event) => self.set(anchor, secondsAt(event)), onDone);
    };
    return el(`.edge.${moved}`, { onpointerdown });
  };
  const onkeydown = ({ key, shiftKey }) => {
    const nudge = NUDGE_S[key];
    if (key === "Delete" || key === "Backspace") change(0, 0);
    else if (nudge) change(self.start + (shiftKey ? 0 : nudge), self.end + (shiftKey ? nudge : 0));
  };
  const remove = el(
    "button.quiet",
    { "aria-label": "Remove this region", tabindex: -1, onclick: () => change(0, 0) },
    icon("close"),
  );
  self.element = el(".region", { tabindex: 0, onkeydown }, times, remove, edge("start", "end"), edge("end", "start"));
  self.set(start, end);
  return self;
}

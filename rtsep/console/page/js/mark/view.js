// The Mark view: drag where each source plays, and separate the track with no examples at all.

import { el } from "../dom.js";
import { jobProgress } from "../files/job.js";
import { announceEdit, resultPanel } from "../files/result.js";
import { trackPanel } from "../files/track-panel.js";
import { clock } from "../format.js";
import { state } from "../link.js";
import { marksHistory } from "./history.js";
import { lane } from "./lane.js";
import { loadMarks, saveMarks } from "./storage.js";

const FIRST_MARKS = [
  { name: "vocals", regions: [] },
  { name: "accompaniment", regions: [] },
];
const TICK_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800];
const MOST_TICKS = 12;
const HELP =
  "Drag along a lane wherever that source plays; elsewhere it counts as silent. " +
  "I and O mark in and out at the playhead, on the lane that was last touched.";

export function markView(view) {
  let lanes = [];
  let activeIndex = 0;
  let playhead = 0;
  const ruler = el(".ruler");
  const list = el(".lanes");
  const job = jobProgress();
  const outdated = "The marks have changed since this was separated. Press Separate again.";
  const result = resultPanel(view, { path: "mark", job, inputNow, outdated });
  const history = marksHistory(view, showMarks);
  const source = trackPanel(view, {
    heading: "Track",
    hint: "Open or drop a track, then mark where each of its sources plays.",
    onOpen: (track) => {
      ruler.replaceChildren(...ticks(track.overview.seconds));
      showMarks(loadMarks(track) ?? FIRST_MARKS);
      history.begin(marks());
      editor.hidden = false;
    },
    onTime: (seconds) => {
      playhead = seconds;
      list.style.setProperty("--played", seconds / source.track.overview.seconds);
    },
  });

  const marks = () => lanes.map((one) => one.marks());

  function remember() {
    saveMarks(source.track, marks());
    announceEdit(view);
  }
  function activate(index) {
    activeIndex = Math.min(index, Math.max(lanes.length - 1, 0));
    lanes.forEach((one, at) => one.element.classList.toggle("active", at === activeIndex));
  }
  function changed() {
    remember();
    history.add(marks());
  }
  function setLanes(wanted) {
    lanes = wanted;
    list.replaceChildren(...lanes.map((one) => one.element));
    lanes.forEach((one, index) => one.setIndex(index));
    add.disabled = lanes.length >= state.limits?.sources;
    activate(activeIndex);
  }
  function showMarks(saved) {
    setLanes(saved.map(newLane));
    remember();
  }
  function newLane(saved) {
    const made = lane(saved, {
      length: source.track.overview.seconds,
      playhead: () => playhead,
      onTouch: () => activate(lanes.indexOf(made)),
      onType: remember,
      onChange: changed,
      onRemove() {
        setLanes(lanes.filter((other) => other !== made));
        changed();
      },
    });
    return made;
  }
  function addLane() {
    setLanes([...lanes, newLane({ name: "", regions: [] })]);
    changed();
    lanes.at(-1).focus();
  }
  function inputNow() {
    const { track } = source;
    return { track, request: { file: track?.id, sources: marks() } };
  }
  addEventListener("keydown", (event) => {
    const isTyping = event.target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey;
    if (view.hidden || isTyping || event.repeat) return;
    if (event.key.toLowerCase() === "i") lanes[activeIndex]?.markIn();
    if (event.key.toLowerCase() === "o") lanes[activeIndex]?.markOut();
  });

  const add = el("button", { onclick: addLane }, "Add a source");
  const run = el("button.primary", { onclick: result.run }, "Separate");
  const editor = el(
    ".editor",
    { hidden: true },
    ruler,
    list,
    el(".actions", {}, add, history.buttons, el("p.hint", {}, HELP), job.element, run),
  );
  source.element.append(editor);
  view.append(source.element, result.element);
}

function ticks(length) {
  const step = TICK_S.find((seconds) => length / seconds <= MOST_TICKS) ?? length / MOST_TICKS;
  const tick = (_, count) => el("span", { "--at": (count * step) / length }, clock(count * step));
  return Array.from({ length: Math.round(length / step) }, tick);
}

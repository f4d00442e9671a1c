// Both decks' waveforms, scrolling past one playhead. A pixel is the same time on the clock for both, whatever their
// speeds, so that the grids of matched decks line up.

import { onPress } from "../controls/buttons.js";
import { clamp, drag, el, setText } from "../dom.js";
import { icon } from "../icons.js";
import { setParameter, state } from "../link.js";
import { countUpTo, gridOf } from "./grid.js";
import { CUE_COLOURS, LOOP_COLOUR, paint, waveformOf } from "./waveform.js";

const ZOOMS_PX_PER_S = [25, 50, 100, 200, 400];
const TILE_PX = 512;
const MOST_TILES = 24;
const JUMP_S = 0.1; // a report further than this from the page's own reckoning is a jump, and not jitter
const SMOOTHING = 0.1;
const STALE_MS = 500; // with no report for this long, the waveform stands still
const BEND_MS_PER_PX = 0.5;
const PHRASE_COLOUR = "#ff5a4d";

export function waves() {
  let zoom = 2;
  let frameWanted = false;
  const lanes = [0, 1].map((index) => lane(index, () => ZOOMS_PX_PER_S[zoom]));
  const zoomButton = (name, label, step) =>
    onPress(el("button", { "aria-label": label, title: label }, icon(name)), () => {
      zoom = clamp(zoom + step, 0, ZOOMS_PX_PER_S.length - 1);
    });
  const element = el(
    ".waves",
    {},
    el(
      ".lanes-of-decks",
      {},
      lanes.map((one) => one.element),
    ),
    el(".zoom", {}, zoomButton("plus", "Zoom in", 1), zoomButton("minus", "Zoom out", -1)),
  );

  function draw() {
    const moving = lanes.map((one) => one.draw());
    frameWanted = moving.includes(true);
    if (frameWanted) requestAnimationFrame(draw);
  }
  function show() {
    lanes.forEach((one) => one.hear());
    if (!frameWanted) requestAnimationFrame(draw);
    frameWanted = true;
  }
  return { element, show };
}

function lane(index, pxPerS) {
  const { prefix, title } = state.channels[index];
  const canvas = el("canvas", { role: "img", "aria-label": `${title} waveform` });
  const context = canvas.getContext("2d");
  const hint = el("span.hint");
  const element = el(".wave", { onpointerdown }, canvas, el("span.letter", {}, title.at(-1)), hint);
  const tiles = new Map();
  let [width, height] = [0, 0];
  let [deck, waveform, heardAt, heardS] = [null, null, 0, 0];
  let [tilesKey, drawnKey] = ["", ""];

  new ResizeObserver(([{ contentRect }]) => {
    [width, height] = [Math.round(contentRect.width), Math.round(contentRect.height)];
    [canvas.width, canvas.height] = [width, height].map((size) => size * devicePixelRatio);
    context.scale(devicePixelRatio, devicePixelRatio);
    drawnKey = "";
  }).observe(element);

  /** Dragging it moves a paused track, and bends a playing one like a hand on the platter. */
  function onpointerdown(down) {
    let last = down.clientX;
    drag(down, ({ clientX }) => {
      const ms = (last - clientX) * (deck.playing ? BEND_MS_PER_PX : (1000 * deck.speed) / pxPerS());
      last = clientX;
      if (ms) setParameter(`${prefix}jog`, { value: clamp(ms, -1000, 1000) });
    });
  }

  function positionAt(ms) {
    const position = heardS + (deck.playing ? (Math.min(ms - heardAt, STALE_MS) / 1000) * deck.speed : 0);
    const [start, end] = deck.loop_s ?? [];
    return position > end && heardS <= end ? start + ((position - start) % (end - start)) : position;
  }

  function hear() {
    const now = performance.now();
    const reckoned = deck?.playing ? positionAt(now) : NaN;
    const reported = state.status.channels[index].deck;
    deck = { ...reported, playing: reported.playing && state.status.connected }; // without a device it stands still
    const error = deck.position_s - reckoned;
    [heardAt, heardS] = [
      now,
      deck.playing && Math.abs(error) < JUMP_S ? reckoned + SMOOTHING * error : deck.position_s,
    ];
    waveform = waveformOf(index);
    setText(hint, waveform ? "" : deck.file ? "Reading the track…" : "No track");
  }

  /** Returns whether it is moving. */
  function draw() {
    const now = performance.now();
    const position = positionAt(now);
    const grid = gridOf(index, deck);
    const key = JSON.stringify([position, deck, waveform?.key, grid.key, pxPerS()]);
    if (key === drawnKey || !width || !height) return false;
    drawnKey = key;
    const scale = pxPerS() / deck.speed;
    const xOf = (seconds) => width / 2 + (seconds - position) * scale;
    context.clearRect(0, 0, width, height);
    if (waveform) drawTiles(xOf, position - width / 2 / scale);
    drawGrid(grid, xOf, position - width / 2 / scale);
    if (deck.file) drawMarks(xOf);
    return deck.playing && now - heardAt < STALE_MS;
  }

  /** Pieces are painted once and then only moved. */
  function drawTiles(xOf, leftS) {
    const step = Math.max(waveform.columns_per_s / pxPerS(), 1);
    const tileS = (TILE_PX * step) / waveform.columns_per_s;
    const key = `${waveform.key} ${step} ${height}`;
    if (key !== tilesKey || tiles.size > MOST_TILES) tiles.clear();
    tilesKey = key;
    for (let number = Math.max(Math.floor(leftS / tileS), 0); xOf(number * tileS) < width; number++) {
      if (!tiles.has(number)) {
        const rows = 2 * Math.round((height * devicePixelRatio) / 2);
        tiles.set(number, paint(waveform, number * TILE_PX * step, step, TILE_PX, rows));
      }
      const [left, right] = [number, number + 1].map((edge) => Math.round(xOf(edge * tileS)));
      context.drawImage(tiles.get(number), left, 3, right - left, height - 6);
    }
  }

  /** Bars carry their number, and phrases a coloured line. */
  function drawGrid({ beats_s, bars_s, phrases_s }, xOf, leftS) {
    const each = (times, draw) => {
      for (let at = Math.max(countUpTo(times, leftS) - 1, 0); at < times.length && xOf(times[at]) < width; at++) {
        draw(Math.round(xOf(times[at])), at);
      }
    };
    context.font = "10px system-ui, sans-serif";
    context.fillStyle = "#ffffff38";
    each(beats_s, (x) => context.fillRect(x, 0, 1, height));
    context.fillStyle = "#ffffffcc";
    each(bars_s, (x, at) => {
      context.fillRect(x, 0, 1, height);
      context.fillText(at + 1, x + 4, 10);
    });
    context.fillStyle = PHRASE_COLOUR;
    each(phrases_s, (x) => context.fillRect(x - 1, 0, 3, height));
  }

  function drawMarks(xOf) {
    if (deck.marked_loop_s) {
      const [left, right] = deck.marked_loop_s.map(xOf);
      context.fillStyle = LOOP_COLOUR + (deck.loop_s ? "40" : "14");
      context.fillRect(left, 0, right - left, height);
      context.fillStyle = LOOP_COLOUR + (deck.loop_s ? "" : "66");
      for (const y of [0, height - 2]) context.fillRect(left, y, right - left, 2);
    }
    context.font = "bold 11px system-ui, sans-serif";
    if (Math.abs((deck.slip_s ?? deck.position_s) - deck.position_s) > JUMP_S) {
      flag(clamp(xOf(deck.slip_s), 0, width - 15), "S", "#ffe14d", height - 14);
    }
    flag(xOf(deck.start_s), "C", "#e8ebef", height - 14);
    deck.cues_s.forEach((cue, at) => cue === null || flag(xOf(cue), at + 1, CUE_COLOURS[at], 0));
  }

  function flag(x, text, colour, y) {
    context.fillStyle = colour;
    context.fillRect(Math.round(x), 0, 2, height);
    context.fillRect(Math.round(x), y, 15, 14);
    context.fillStyle = "#000";
    context.fillText(text, Math.round(x) + 4, y + 11);
  }
  return { element, hear, draw };
}

// A list of any number of tracks, of which only those in sight are fetched and built.

import { post } from "../api.js";
import { clamp, el, whenChanged } from "../dom.js";
import { clock, percent } from "../format.js";
import { reporting } from "../frame/notices.js";
import { icon } from "../icons.js";
import { state } from "../link.js";
import { keptParts } from "../mix/parts.js";
import { load, offerRow } from "./loading.js";

const ROW_PX = 42; // as in library.css
const PAGE_ROWS = 20;
const TAGS = ["year", "album", "comment", "label", "composer", "grouping"]; // when sorted by, shown instead of genre

/**
 * `show({total, index, version, fetch})` lists `total` tracks with the one at `index` selected. `fetch(start, count)`
 * resolves to tracks, and is called again when `version` changes. `onSelect(track, index)` hears of a click,
 * and `onMove(track, steps)` of a playlist's row that was dragged to another place. `sort` picks the tag that is shown.
 */
export function trackRows({ onSelect, onMove, onStep }) {
  let listing = { total: 0 };
  let fetched = { start: 0, tracks: [] };
  let asked = 0;
  let dragged = null;
  const keep = keptParts();
  const space = el(".space", { role: "rowgroup" });
  const onkeydown = (event) => {
    const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10 }[event.key];
    if (!steps) return;
    event.preventDefault();
    onStep(steps);
  };
  const element = el(
    ".rows",
    { role: "grid", "aria-label": "Tracks", tabindex: 0, onkeydown, onscroll: update },
    space,
  );

  const fetchWindow = whenChanged(
    reporting(async (version, start, count) => {
      const ticket = ++asked;
      const tracks = await listing.fetch(start, count);
      if (ticket !== asked) return;
      fetched = { start, tracks };
      draw();
    }),
  );

  function update() {
    const first = Math.max(Math.floor(element.scrollTop / ROW_PX / PAGE_ROWS) - 1, 0) * PAGE_ROWS;
    const count = (Math.ceil(element.clientHeight / ROW_PX / PAGE_ROWS) + 2) * PAGE_ROWS;
    fetchWindow(listing.version, first, count);
  }

  function draw() {
    const onDecks = state.status.channels.map(({ deck }) => deck.file);
    const wanted = fetched.tracks.map((track, at) => {
      const marks = { decks: onDecks.map((id) => id === track.id), share: state.preparing?.[track.id] };
      const place = fetched.start + at;
      const tag = TAGS.includes(listing.sort) ? listing.sort : "genre";
      const build = () => {
        const part = row(track, marks, place, tag, () => onSelect(track, place));
        if (Number.isInteger(track.position)) allowMoving(part.element, track, place);
        return part;
      };
      return [[track, marks, place, tag, state.separator], build];
    });
    keep(wanted).forEach(({ element: one }, at) => {
      if (!one.isConnected) space.insertBefore(one, space.children[at] ?? null);
      one.ariaSelected = String(fetched.start + at === listing.index);
    });
  }

  function allowMoving(one, track, place) {
    one.addEventListener("dragstart", () => (dragged = { track, place }));
    one.addEventListener("dragend", () => (dragged = null));
    one.addEventListener("drop", () => dragged && onMove(dragged.track, place - dragged.place));
  }

  const redraw = whenChanged(draw);
  let revealedAt = 0;
  function scrollToSelection() {
    const top = listing.index * ROW_PX;
    element.scrollTop = clamp(element.scrollTop, top + ROW_PX - element.clientHeight, top);
    revealedAt = element.scrollTop;
  }
  const reveal = whenChanged(scrollToSelection);
  const resize = whenChanged((total) => (space.style.height = `${total * ROW_PX}px`));
  const refetch = whenChanged(update);
  new ResizeObserver(() => {
    if (!listing.fetch) return;
    if (element.scrollTop === revealedAt) scrollToSelection(); // unless the user has scrolled away from it
    update();
  }).observe(element);

  function show(current) {
    listing = current;
    resize(listing.total);
    reveal(listing.index, listing.query);
    refetch(listing.version);
    redraw(
      listing.index,
      state.preparing,
      state.separator,
      state.status.channels.map(({ deck }) => deck.file),
    );
  }
  return { element, show, onkeydown };
}

function row(track, { decks, share }, place, tag, select) {
  const { id, title, artist, bpm, key, camelot, duration_s: seconds, played } = track;
  const cell = (name, ...content) => el(`span.${name}`, { role: "gridcell" }, content);
  const loader = (isOn, deck) => {
    const attributes = { "aria-label": `Load ${title} on deck ${"AB"[deck]}`, onclick: () => load(deck, id) };
    return el(`button.load${isOn ? ".set" : ""}`, attributes, "AB"[deck]);
  };
  const element = el(
    `.row${played ? ".played" : ""}`,
    { role: "row", "aria-rowindex": place + 1, "--place": place, onclick: select },
    cell("was-played", played && el("span", { role: "img", "aria-label": "Played", title: "Played" }, icon("check"))),
    cell("title", title),
    cell("artist", artist),
    el("span.tag", { role: "gridcell", title: track.comment || null }, String(track[tag] ?? "")),
    el("span.key", { role: "gridcell", title: key }, camelot),
    cell("bpm", bpm?.toFixed(1)),
    cell("length", seconds > 0 && clock(seconds)),
    cell("preparation", preparation(track, share)),
    cell("loaders", ...decks.map(loader)),
  );
  offerRow(element, id);
  return { element };
}

function preparation({ id, title, prepared }, share) {
  if (share !== undefined) {
    const onclick = reporting(() => post("library/cancel", { file: id }));
    const cancel = { "aria-label": `Cancel preparing ${title}`, onclick };
    const chip = el("span.chip.busy", { "--done": share }, percent(share));
    return el("button.quiet", { ...cancel, title: "Being prepared. Press to cancel." }, chip);
  }
  if (prepared) return el("span.chip", { title: "It has prepared stems" }, "Stems");
  const onclick = reporting(() => post("prepare", { file: id }));
  const attributes = { "aria-label": `Prepare ${title}`, title: `Make its stems with ${state.separator}`, onclick };
  return prepared === false && state.separator && el("button.quiet", attributes, "Prepare");
}

// The library under the decks, and the tracks that were opened in this show.

import { post } from "../api.js";
import { segments } from "../controls/buttons.js";
import { acceptDrops, clamp, el, fileButton, setText, whenChanged } from "../dom.js";
import { reporting } from "../frame/notices.js";
import { icon } from "../icons.js";
import { on, setParameter, state } from "../link.js";
import { analysisBar } from "./analysis.js";
import { folderChooser } from "./folders.js";
import { openFile } from "./loading.js";
import { playlistManager } from "./playlist-manager.js";
import { playlistTools } from "./playlists.js";
import { trackRows } from "./rows.js";

const SORTS = { title: "Title", artist: "Artist", bpm: "BPM", key: "Key" };
const MORE_SORTS = {
  position: "Playlist",
  genre: "Genre",
  year: "Year",
  album: "Album",
  comment: "Comment",
  label: "Label",
  composer: "Composer",
  grouping: "Grouping",
  length: "Length",
  name: "File name",
};

let connections = 0; // a restarted rtsep knows no track by its id until it has listed it again
on("connected", () => connections++);

/** `view` gets the class "browsing" while the library is enlarged. */
export function library(view) {
  let shownList = "library";
  let openedIndex = 0;
  let chosenByUser = false;
  let searching = Promise.resolve();

  // One after another, so that the last letter typed is the last search made.
  const search = (query) => {
    searching = searching.then(reporting(() => post("library/search", { text: field.value, ...query })));
  };
  const rows = trackRows({
    onSelect: reporting(async ({ id, position }, index) => {
      if (shownList === "library") await post("library/select", { file: id, position });
      else openedIndex = index;
    }),
    onMove: reporting(async ({ id, position }, steps) => {
      await post("library/select", { file: id, position });
      setParameter("playlist_move", { value: clamp(steps, -1000, 1000) });
    }),
    onStep: (steps) => (shownList === "library" ? setParameter("browse", { value: steps }) : (openedIndex += steps)),
  });
  const field = el("input", {
    type: "search",
    placeholder: "Search, or genre:house",
    title: "Words are sought in every tag. Also try key:8A, bpm:120-126, year:1990-1999 or comment:warm.",
    "aria-label": "Search the library",
    oninput: () => search({}),
    onkeydown: rows.onkeydown,
  });
  const sorters = Object.entries(SORTS).map(([sort, text]) => {
    const onclick = () => search(nextOrder(sort));
    return el("button", { "aria-label": `Sort by ${text}`, "data-key": sort, onclick }, text, icon("up"));
  });
  const moreSorts = el(
    "select",
    { "aria-label": "Sort by another tag", onchange: () => search(nextOrder(moreSorts.value)) },
    el("option", { value: "", hidden: true }, "More"),
    Object.entries(MORE_SORTS).map(([value, text]) => el("option", { value }, text)),
    el("option", { value: "reverse" }, "Reversed"),
  );
  const counts = { library: el("span.count"), opened: el("span.count") };
  const choices = { library: ["Library", counts.library], opened: ["Opened", counts.opened] };
  const listChooser = segments("Tracks from", choices, (key) => (shownList = key));
  listChooser.element.addEventListener("click", () => (chosenByUser = true));

  const folders = folderChooser(() => choose("library"));
  const manager = playlistManager();
  const analysis = analysisBar();
  const tools = playlistTools({
    onUse: () => choose("library"),
    onManage: () => {
      folders.element.hidden = true;
      manager.toggle();
    },
  });
  const openFolders = () => {
    manager.close();
    folders.open();
  };
  const open = reporting(async (file) => {
    const id = await openFile(file);
    choose("opened");
    openedIndex = state.tracks.filter((track) => track.id !== id).length; // it comes last
  });
  function choose(key) {
    chosenByUser = true;
    listChooser.choose(key);
  }
  const enlarge = () => (larger.ariaPressed = String(view.classList.toggle("browsing")));
  const larger = el(
    "button.larger",
    { "aria-label": "Larger library", "aria-pressed": "false", onclick: enlarge },
    icon("up"),
  );
  const hint = el("p.hint");
  const element = el(
    "section.library.panel",
    { "aria-label": "Library" },
    el(
      ".finder",
      {},
      el(".searching", {}, field, larger),
      listChooser.element,
      el(".segments.sorts", { role: "group", "aria-label": "Order" }, sorters, moreSorts),
      el(
        ".adding",
        {},
        el("button", { onclick: openFolders }, icon("folder"), "Folders…"),
        fileButton({}, "Open file…", open),
      ),
    ),
    tools.element,
    el(".results", {}, rows.element, hint, analysis.element),
    folders.element,
    manager.element,
  );
  acceptDrops(element, open);

  const showQuery = whenChanged((text, sort, descending, playlist) => {
    if (document.activeElement !== field) field.value = text;
    moreSorts.value = sort in MORE_SORTS ? sort : "";
    moreSorts.classList.toggle("chosen", sort in MORE_SORTS);
    moreSorts.querySelector("[value=position]").disabled = playlist === null;
    for (const sorter of sorters) {
      sorter.ariaPressed = String(sorter.dataset.key === sort);
      sorter.classList.toggle("descending", descending);
    }
  });
  // With nothing in the library, what was named on the command line is the more useful list.
  const chooseAtFirst = whenChanged((isEmpty) => chosenByUser || listChooser.choose(isEmpty ? "opened" : "library"));
  // A controller may turn to a playlist while the opened tracks are on show.
  const followPlaylist = whenChanged((playlist) => playlist && listChooser.choose("library"));

  function show({ library: cursor, tracks }) {
    if (!cursor) return;
    const words = field.value.toLowerCase().split(/\s+/);
    const textOf = ({ title, artist, name }) => [title, artist, name].join(" ").toLowerCase();
    const opened = tracks.filter((track) => words.every((word) => textOf(track).includes(word)));
    showQuery(cursor.text, cursor.sort, cursor.descending, cursor.playlist);
    followPlaylist(cursor.playlist);
    tools.show(cursor, shownList === "library");
    manager.show(cursor);
    analysis.show(cursor);
    if (!cursor.text && !cursor.playlist && !cursor.match) chooseAtFirst(!cursor.total && tracks.length > 0);
    setText(counts.library, cursor.scanning ? "…" : String(cursor.total));
    setText(counts.opened, String(opened.length));
    for (const sorter of [...sorters, moreSorts]) sorter.disabled = shownList !== "library";
    const listing = shownList === "library" ? libraryListing(cursor) : openedListing(opened);
    rows.show(listing);
    setText(hint, listing.total ? "" : describeEmptiness(cursor));
  }

  function openedListing(opened) {
    openedIndex = clamp(openedIndex, 0, opened.length);
    const fetch = async (start, count) => opened.slice(start, start + count);
    const version = `opened ${state.tracks.length} ${field.value}`;
    return { total: opened.length, index: Math.min(openedIndex, opened.length - 1), query: version, version, fetch };
  }

  function describeEmptiness({ scanning, playlist, match }) {
    if (field.value) return "No track has those words.";
    if (shownList === "opened") return "The decks' playlists, and files that you open or drop, are listed here.";
    if (match) return "No track here fits the playing one in key and tempo.";
    if (playlist) return `Choose All tracks, select one, and press + ${playlist}.`;
    return scanning ? "Reading your folders…" : "Press Folders… and add the one that holds your music.";
  }
  return { element, show };
}

/** The order that is in use turns round when it is chosen again. */
function nextOrder(sort) {
  const { sort: current, descending } = state.library;
  return [current, "reverse"].includes(sort) ? { descending: !descending } : { sort, descending: false };
}

function libraryListing({ total, index, serial, text, sort, descending, playlist }) {
  const fetch = async (start, count) => (await post("library/rows", { start, count })).rows;
  const query = `${playlist} ${sort} ${descending} ${text}`;
  return { total, index, query, version: `${connections} ${serial} ${total} ${query}`, fetch, sort };
}

// Making, renaming, deleting and saving playlists, and saving the night's track list.

import { post } from "../api.js";
import { el, whenChanged } from "../dom.js";
import { reporting } from "../frame/notices.js";
import { postAsking } from "../frame/questions.js";
import { icon } from "../icons.js";

const HISTORY_FORMS = { txt: "Text", csv: "CSV", m3u8: "M3U" };

/** Like the choice of folders, it takes the place of the tracks while it is open. */
export function playlistManager() {
  const name = el("input", { "aria-label": "Name of a new playlist", placeholder: "New playlist", required: true });
  const list = el(".playlists");
  const close = () => (element.hidden = true);
  const create = reporting(async (event) => {
    event.preventDefault();
    await post("playlists/create", { name: name.value });
    name.value = "";
    close();
  });
  const history = Object.entries(HISTORY_FORMS).map(([suffix, text]) => {
    const onclick = () => save(`history?format=${suffix}`);
    return el("button", { "aria-label": `Save the track list as ${text}`, onclick }, icon("download"), text);
  });
  const element = el(
    ".folders",
    { hidden: true, role: "group", "aria-label": "All playlists", onkeydown: ({ key }) => key === "Escape" && close() },
    el(
      "form",
      { onsubmit: create },
      name,
      el("button.primary", {}, "Create"),
      el("button.quiet", { type: "button", "aria-label": "Close", onclick: close }, icon("close")),
    ),
    el(".lists", {}, el(".night", {}, el("span", {}, "Tonight's track list"), history), list),
  );

  const showNames = whenChanged((names) => list.replaceChildren(...names.map(playlist)));
  const show = ({ playlists }) => element.hidden || showNames(playlists.map(([one]) => one));
  return { element, show, close, toggle: () => (element.hidden = !element.hidden) };
}

function playlist(name) {
  const onchange = reporting(() =>
    post("playlists/rename", { name, new_name: field.value }).catch((error) => {
      field.value = name;
      throw error;
    }),
  );
  const field = el("input", { "aria-label": `Name of ${name}`, value: name, onchange });
  const download = () => save(`playlists/export?${new URLSearchParams({ name })}`);
  const remove = reporting(() => postAsking("playlists/delete", { name }));
  return el(
    "p",
    {},
    field,
    el("button.quiet", { "aria-label": `Save ${name}`, title: "Save as M3U", onclick: download }, icon("download")),
    el("button.quiet", { "aria-label": `Delete ${name}`, title: "Delete", onclick: remove }, icon("erase")),
  );
}

/** It is asked for first, so that a refusal becomes a notice and not a file. */
const save = reporting(async (path) => {
  const response = await fetch(`api/${path}`);
  if (!response.ok) throw new Error(await response.text());
  el("a", { href: `api/${path}`, download: true }).click();
});

// Choosing a playlist, and what can be done with the selected track there.

import { post } from "../api.js";
import { toggle, trigger } from "../controls/buttons.js";
import { el, setText, whenChanged } from "../dom.js";
import { reporting } from "../frame/notices.js";
import { icon } from "../icons.js";

/** `onUse` hears that the library's list is wanted, and `onManage` of a press on "Playlists…". */
export function playlistTools({ onUse, onManage }) {
  const onchange = reporting(() => post("playlists/show", { name: chooser.value || null }).then(onUse));
  const chooser = el("select", { "aria-label": "Playlist", onchange });
  const fitting = toggle("browse_fitting", "Fits", "Only tracks that fit");
  const target = el("span");
  const add = trigger("playlist_add", [icon("plus"), target], "Add the selected track to a playlist");
  const up = trigger("playlist_move", icon("up"), "Move the selected track up", { value: -1 });
  const down = trigger("playlist_move", icon("down"), "Move the selected track down");
  const remove = trigger("playlist_remove", icon("minus"), "Take the selected track out of the playlist");
  const queue = ["A", "B"].map((deck, at) =>
    trigger(`${at ? "b." : ""}load_playlist`, `Queue ${deck}`, `Queue the list on deck ${deck}`),
  );
  const manage = el("button", { "aria-label": "Playlists and history", title: "Playlists and history" }, icon("more"));
  manage.addEventListener("click", onManage);
  add.classList.add("add");
  const element = el(
    ".list-tools",
    { role: "group", "aria-label": "Playlists" },
    el(".choosing", {}, chooser, manage),
    el(".editing", {}, add, up, down, remove),
    el(".queueing", {}, fitting, queue),
  );

  const showChoices = whenChanged((playlists, shown) => {
    const options = playlists.map(([name, size]) => el("option", { value: name }, `${name} (${size})`));
    chooser.replaceChildren(el("option", { value: "" }, "All tracks"), ...options);
    chooser.value = shown ?? "";
  });

  /** `inUse` is false while another list than the library's is on show. */
  function show({ playlists, playlist, target: adding, sort, total, match }, inUse) {
    showChoices(playlists, playlist);
    setText(target, adding ?? "New playlist");
    setText(fitting, match?.camelot ? `Fits ${match.camelot}` : "Fits");
    add.hidden = playlist !== null;
    for (const one of [up, down, remove]) one.hidden = playlist === null;
    for (const one of [add, remove, ...queue]) one.disabled = !inUse || !total;
    for (const one of [up, down]) one.disabled = !inUse || !total || sort !== "position";
    fitting.disabled = !inUse;
  }
  return { element, show };
}

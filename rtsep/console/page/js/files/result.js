// The last step of Learn and Mark: the stems, and the preset that came with them.

import { post } from "../api.js";
import { sourceColour, sourceRgb } from "../colours.js";
import { el } from "../dom.js";
import { reporting } from "../frame/notices.js";
import { postAsking } from "../frame/questions.js";
import { icon } from "../icons.js";
import { state } from "../link.js";
import { audition } from "./audition.js";

/**
 * A result belongs to its input. `inputNow()` is {track, request}: what would be separated, if anything, and all that
 * would be sent. The result shows only with its own track, and says `outdated` once the rest has changed.
 */
export function resultPanel(view, { path, job, inputNow, outdated }) {
  const element = el("section.step.result.panel", { hidden: true, "aria-label": "Result" });
  const warning = el("p.problem", { role: "status" }, outdated);
  let [shown, awaited] = [null, null]; // the inputs of the result, and of the job that runs

  function check() {
    const now = inputNow();
    if (awaited && awaited.track?.id !== now.track?.id) job.cancel();
    element.hidden = !shown || shown.track?.id !== now.track?.id;
    warning.hidden = JSON.stringify(shown?.request) === JSON.stringify(now.request);
    if (element.hidden) element.querySelectorAll(".play[aria-pressed=true]").forEach((button) => button.click());
  }
  view.addEventListener("edited", check);

  async function run() {
    const input = (awaited = inputNow());
    show(await job.run(path, input.request), input.track);
    shown = input;
    check();
    element.scrollIntoView({ block: "nearest" });
  }

  function show({ id, name: suggested, stems }, track) {
    const name = el("input", { "aria-label": "Preset name", value: suggested, required: true });
    const save = async (event) => {
      event.preventDefault();
      await post("presets/save", { result: id, name: name.value.trim() });
    };
    const hearLive = async () => {
      if (!(await postAsking("results/play", { result: id, file: track?.id ?? null }))) return;
      location.hash = state.channels[0].has_deck ? "decks-view" : "mix-view";
    };
    const heading = el(
      ".heading",
      {},
      el("h2", {}, track ? `Result for ${track.title}` : "Result"),
      el("form", { onsubmit: reporting(save) }, name, el("button", {}, "Save preset")),
      el("button.primary", { onclick: reporting(hearLive) }, "Hear it live"),
    );
    element.replaceChildren(heading, warning, ...stems.map(stem));
  }
  return { element, run: reporting(run) };
}

/** Tell the result of the view that holds `element` that its input may have changed. */
export const announceEdit = (element) => element.dispatchEvent(new Event("edited", { bubbles: true }));

function stem(file, index) {
  const player = audition(file, { rgb: sourceRgb(index) });
  const link = { href: `api/files/${file.id}`, download: `${file.title}.wav`, "aria-label": `Download ${file.title}` };
  const margin = el(
    ".margin",
    {},
    player.button,
    el("h3", { title: file.title }, file.title),
    el("a.button", link, icon("download")),
  );
  return el(".player.stem", { "--colour": sourceColour(index) }, margin, player.timeline);
}

// The installed plugins, searched by name, by class and by other words for that class.

import { get, post } from "../api.js";
import { el } from "../dom.js";
import { reporting } from "../frame/notices.js";

const MOST_LISTED = 60;
const NO_MATCH = "No plugin has those words. Try a kind, such as reverb or compressor.";
const NONE_INSTALLED = "No usable plugin was found. Install LV2, LADSPA or VST3 plugins, and reload this page.";

/** A click adds a plugin to `target()`. */
export function catalog(target) {
  let plugins;
  const filter = el("input", {
    type: "search",
    placeholder: "Add a plugin",
    "aria-label": "Add a plugin",
    oninput: show,
  });
  const list = el(".catalog");
  let isAdding = false;

  /** A double click adds one. So does clicking again on a plugin that is slow to load. */
  const add = reporting(async (spec, { detail: clicks }) => {
    if (isAdding || clicks > 1) return;
    list.ariaBusy = isAdding = true;
    await post("plugins/add", { target: target(), spec }).finally(() => (list.ariaBusy = isAdding = false));
  });

  function entry({ name, format, category, spec }) {
    const kind = el("span.caption", {}, [category, format.toUpperCase()].filter(Boolean).join(" · "));
    return el("button.quiet", { onclick: (event) => add(spec, event) }, el("span", {}, name), kind);
  }

  function show() {
    if (!plugins) return list.replaceChildren(el("p.hint", {}, "Looking for plugins…"));
    const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
    const inName = ({ name }) => words.filter((word) => name.toLowerCase().includes(word)).length;
    const found = plugins.filter(({ keywords }) => words.every((word) => keywords.includes(word)));
    found.sort((one, other) => inName(other) - inName(one));
    const rest = found.length > MOST_LISTED ? `${found.length - MOST_LISTED} more: type to narrow the list.` : "";
    const hint = found.length ? rest : words.length ? NO_MATCH : NONE_INSTALLED;
    list.replaceChildren(...found.slice(0, MOST_LISTED).map(entry), el("p.hint", {}, hint));
  }

  async function load() {
    show();
    plugins ??= await get("plugins");
    show();
  }
  return { element: el(".adding", {}, filter, list), load: reporting(load) };
}

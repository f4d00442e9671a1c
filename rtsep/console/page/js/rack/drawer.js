// A drawer with the plugins of one source or of the master. The view makes room for it, so it covers nothing.

import { onPress } from "../controls/buttons.js";
import { el, setText } from "../dom.js";
import { icon } from "../icons.js";
import { on, state, watch } from "../link.js";
import { keptParts } from "../mix/parts.js";
import { catalog } from "./catalog.js";
import { insert } from "./insert.js";

const NEAREST = { block: "nearest", inline: "nearest" };

const DECKS = { deck_a: "deck A", deck_b: "deck B" };

const exists = (target) => (target in DECKS ? "crossfader" : `${target}.gain`) in state.parameters;
const insertsOf = (target) => state.inserts.filter(({ slot }) => slot.replace(/\.fx\d+$/, "") === target);

/** `open(target)` opens the drawer on that source, deck or "master", and `button(target)` makes a button that does so. */
export function rackDrawer() {
  let target;
  let inserts = [];
  const keep = keptParts();
  const heading = el("h2");
  const chain = el(".chain");
  const plugins = catalog(() => target);
  const close = el("button.quiet", { "aria-label": "Close", onclick: () => element.close() }, icon("close"));
  const onkeydown = ({ key }) => key === "Escape" && element.close();
  const element = el(
    "dialog.rack",
    { "aria-label": "Plugins", onkeydown, onclose: () => watch("meters", false) },
    el(".heading", {}, heading, close),
    chain,
    plugins.element,
  );

  function open(chosen) {
    target = chosen;
    setText(heading, `Plugins on ${DECKS[target] ?? target.replace(/^b\.(.*)/, "$1, deck B")}`);
    showChain();
    element.show();
    watch("meters", true);
    plugins.load();
    document.querySelector(`main > :not([hidden]) [data-rack="${CSS.escape(target)}"]`)?.scrollIntoView(NEAREST);
  }

  function showChain() {
    const views = insertsOf(target);
    const wanted = views.map((view, position) => {
      const isDeclared = `${view.slot}.wet` in state.parameters; // its parameters may come a moment after it
      return isDeclared && [[view, position, views.length], () => insert(view, position, views.length)];
    });
    inserts = keep(wanted.filter(Boolean));
    if (inserts.some((one) => !one.element.isConnected)) chain.replaceChildren(...inserts.map((one) => one.element));
  }

  function showCount(button) {
    const own = insertsOf(button.dataset.rack);
    setText(button, own.length ? `FX${own.length}` : "FX");
    button.classList.toggle("set", own.length > 0);
    button.classList.toggle(
      "troubled",
      own.some(({ trouble }) => trouble),
    );
    return button;
  }

  function refresh() {
    if (element.open && !exists(target)) element.close();
    if (element.open) showChain();
    document.querySelectorAll("[data-rack]").forEach(showCount);
  }
  on("inserts", refresh);
  on("parameters", refresh);
  on("channels", refresh);
  on("meters", (readings) => inserts.forEach((one) => one.show(readings)));
  on("view", () => element.close());
  const button = (name) =>
    showCount(onPress(el("button", { "data-rack": name, "aria-label": `${name} plugins` }), () => open(name)));
  return { element, open, button };
}

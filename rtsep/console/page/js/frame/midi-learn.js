// MIDI learn: while it is on, a click chooses a control instead of moving it.

import { post } from "../api.js";
import { el, setText } from "../dom.js";
import { on, state } from "../link.js";
import { reporting } from "./notices.js";
import { ask } from "./questions.js";

/** Returns the button that switches it on and off. */
export function midiLearn(banners) {
  const send = reporting(post);
  const hint = el("span");
  const forget = el("button", { onclick: () => send("midi/forget", { name: state.midi.learning }) }, "Forget");
  const attach = el("button", { onclick: () => send("midi/connect") }, "Look for controllers");
  const banner = banners.appendChild(el("p.banner", { role: "status", hidden: true }, hint, forget, attach));
  const button = el("button", { "aria-pressed": "false", onclick: () => switchTo(banner.hidden) }, "MIDI learn");

  function switchTo(learning) {
    banner.hidden = !learning;
    button.ariaPressed = String(learning);
    document.body.classList.toggle("midi-learning", learning);
    if (!learning && state.midi.learning) send("midi/learn", { name: null });
  }

  function intercept(event) {
    if (banner.hidden) return;
    if (event.key === "Escape") return switchTo(false);
    const control = event.target.closest("[data-parameter]");
    if (!control || event.key === "Tab") return;
    event.stopPropagation();
    event.preventDefault();
    if (event.type === "click" || event.key === "Enter") send("midi/learn", { name: control.dataset.parameter });
  }
  for (const type of ["pointerdown", "mousedown", "click", "dblclick", "contextmenu", "keydown"]) {
    addEventListener(type, intercept, true);
  }

  function explain() {
    const { learning, bindings } = state.midi;
    attach.hidden = state.midi_ports.length > 0;
    forget.hidden = !(learning in bindings);
    if (!attach.hidden) setText(hint, "No MIDI controller is in use.");
    else if (learning) setText(hint, `Now move the knob, fader or pad for ${state.parameters[learning]?.caption ?? learning}.`);
    else setText(hint, "Click a control, then move a knob, fader or pad. Save a scene to keep the mappings.");
  }

  /** Only the page that is learning asks. */
  async function offerBoth(question) {
    if (!question || banner.hidden) return;
    if (await ask(question, ["Keep both", "OK"])) send("midi/learn", { keep_both: true });
  }
  on("midi_remapping", offerBoth);
  on("midi", explain);
  on("midi_ports", explain);
  return button;
}

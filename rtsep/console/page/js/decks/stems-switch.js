// Says where a deck's sources come from. Pressing it switches between prepared stems and the live engine, or
// prepares a track that has no stems yet.

import { post } from "../api.js";
import { bind } from "../controls/binding.js";
import { onPress } from "../controls/buttons.js";
import { el, setText, setVariable } from "../dom.js";
import { percent } from "../format.js";
import { reporting } from "../frame/notices.js";
import { setParameter, state, valueOf } from "../link.js";
import { SEPARATIONS } from "../mix/parts.js";

export function stemsSwitch(index) {
  const name = `${state.channels[index].prefix}prepared`;
  const [playing, offer] = [el("span.name"), el("span.note")];
  const element = bind(el("button.stems", {}, playing, offer), name);
  let action = null;
  onPress(element, () => action?.());

  /** What a press does now: its words, and the function. */
  function choose({ separation, idle, deck }) {
    const share = state.preparing?.[deck.file];
    if (!deck.file) return ["", null];
    if (separation === "stem file") return ["its own stems", null];
    if (share !== undefined) return [`preparing ${percent(share)}`, null];
    const prepare = reporting(() => post("prepare", { file: deck.file }));
    if (!deck.stems.length) return ["prepare stems", prepare];
    if (!state.stems_loaded[index]) return ["stems not loaded", prepare]; // on their way, or unreadable
    if (idle.includes(name)) return ["not for this preset", null];
    const isOn = valueOf(name);
    return [isOn ? "switch to live" : "switch to stems", () => setParameter(name, { value: isOn ? 0 : 1 })];
  }

  function show(deck) {
    const channel = state.status.channels[index];
    const [words, chosen] = choose(channel);
    const fromStems = channel.separation === "live" ? "" : `From stems: ${channel.prepared_sources.join(", ")}. `;
    action = chosen;
    setText(playing, SEPARATIONS[channel.separation]);
    setText(offer, words);
    setVariable(element, "--done", state.preparing?.[deck.file] ?? 0);
    element.classList.toggle("on", channel.separation !== "live");
    element.title = `${fromStems}Default separator: ${state.separator || "none yet"}`;
  }
  return { element, show };
}

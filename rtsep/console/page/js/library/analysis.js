// How far the analysis of the library's tracks has come, with a way to stop it and to go on.

import { post } from "../api.js";
import { el, setText, setVariable } from "../dom.js";
import { reporting } from "../frame/notices.js";

export function analysisBar() {
  let running = false;
  const text = el("span");
  const onclick = reporting(() => post(running ? "library/cancel" : "library/rescan"));
  const action = el("button.quiet", { onclick });
  const element = el(".analysis", { hidden: true, role: "group", "aria-label": "Analysis" }, text, action);

  function show({ analysis, unanalysed }) {
    running = Boolean(analysis);
    element.hidden = !running && !unanalysed;
    const { done, total, share } = analysis ?? { done: 0, total: 1, share: 0 };
    const waiting = `${unanalysed} ${unanalysed === 1 ? "track has" : "tracks have"} no tempo or key yet`;
    setText(text, running ? `Finding tempos and keys: ${done + 1} of ${total}` : waiting);
    setText(action, running ? "Cancel" : "Analyse");
    setVariable(element, "--done", (done + share) / total);
  }
  return { element, show };
}

// Asking before a press that would stop the music, silence an output or lose work.
// A question takes the footer's place and blocks nothing, so the other hand can go on mixing.

import { post } from "../api.js";
import { onPress } from "../controls/buttons.js";
import { el } from "../dom.js";
import { on, setParameter } from "../link.js";

const PATIENCE_MS = 20000; // by then the question may be about another track

const bar = document.getElementById("question");
let answerPending = () => {};

/** Resolves to true for a yes. Escape, waiting, another question or a lost connection is a no. */
export function ask(text, [yesWord, noWord] = ["Yes", "Cancel"]) {
  answerPending(false);
  return new Promise((resolve) => {
    const asker = document.activeElement;
    const timer = setTimeout(() => answer(false), PATIENCE_MS);
    const answer = (answerPending = (yes) => {
      answerPending = () => {};
      clearTimeout(timer);
      if (bar.contains(document.activeElement)) asker?.focus({ preventScroll: true });
      bar.hidden = true;
      resolve(yes);
    });
    const no = onPress(el("button", {}, noWord), () => answer(false));
    const yes = onPress(el("button.yes", {}, yesWord), () => answer(true));
    bar.replaceChildren(el("p", {}, text), yes, no);
    bar.hidden = false;
    no.focus({ preventScroll: true }); // so that a key that repeats says no
  });
}

/** A request that rtsep may answer with a question. Resolves to whether it was carried out. */
export async function postAsking(path, data = {}) {
  const reply = await post(path, { ...data, ask: true });
  if (!reply?.question) return true;
  if (!(await ask(reply.question))) return false;
  await post(path, data);
  return true;
}

export function askSessionQuestions() {
  on("question", async ({ text, name, value }) => (await ask(text)) && setParameter(name, { value }));
  on("connected", () => answerPending(false));
  addEventListener("keydown", ({ key }) => key === "Escape" && answerPending(false));
}

// The Learn view: type what you hear, tick the examples that sound like it, and learn.

import { el } from "../dom.js";
import { jobProgress } from "../files/job.js";
import { announceEdit, resultPanel } from "../files/result.js";
import { trackPanel } from "../files/track-panel.js";
import { state } from "../link.js";
import { sourceCard } from "./source-card.js";

export function learnView(view) {
  const mixture = trackPanel(view, {
    heading: "Mixture",
    hint: "Open or drop the recording to take apart. Examples are ranked by their likeness to it.",
    onOpen: () => cards.forEach((card) => card.refresh()),
  });
  const online = el("input", { type: "checkbox", checked: true });
  const background = el("input", { type: "checkbox", onchange: () => announceEdit(view) });
  const list = el(".cards");
  const job = jobProgress();
  const outdated = "The sources have changed since this was learned. Press Learn again.";
  const result = resultPanel(view, { path: "learn", job, inputNow, outdated });
  let cards = [];
  const removed = [];

  function setCards(changed) {
    cards = changed;
    list.replaceChildren(...cards.map((card) => card.element));
    cards.forEach((card, index) => card.setIndex(index));
    cards.forEach((card) => card.refresh());
    announceEdit(view);
    add.disabled = cards.length >= state.limits?.sources;
    restore.hidden = !removed.length || add.disabled;
  }
  function addCard() {
    const card = sourceCard({
      searchOptions: () => ({ online: online.checked, mixture: mixture.track?.id ?? null }),
      onRemove() {
        if (card.choice().keywords) removed.push(card);
        setCards(cards.filter((other) => other !== card));
      },
    });
    setCards([...cards, card]);
    return card;
  }
  function inputNow() {
    const { track } = mixture;
    const sources = cards.map((card) => card.choice()).filter(({ keywords }) => keywords);
    return { track, request: { sources, background: background.checked, mixture: track?.id ?? null } };
  }

  const add = el("button", { onclick: () => addCard().focus() }, "Add a source");
  const restore = el("button", { onclick: () => setCards([...cards, removed.pop()]) }, "Bring back the removed source");
  const sources = el(
    "section.step.panel",
    {},
    el(
      ".heading",
      {},
      el("h2", {}, "Sources"),
      el("label.check", {}, online, "Search Openverse and Freesound too"),
      restore,
      add,
    ),
    list,
    el(
      ".actions",
      {},
      el("label.check", {}, background, "Other sounds play too (adds a background source)"),
      job.element,
      el("button.primary", { onclick: result.run }, "Learn"),
    ),
  );
  view.append(mixture.element, sources, result.element);
  addCard();
  addCard();
}

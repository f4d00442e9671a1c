// One source to learn: its keywords and the examples that they found.

import { post } from "../api.js";
import { sourceColour, sourceRgb } from "../colours.js";
import { el, setText } from "../dom.js";
import { audition } from "../files/audition.js";
import { jobProgress } from "../files/job.js";
import { announceEdit } from "../files/result.js";
import { reporting } from "../frame/notices.js";
import { icon } from "../icons.js";

const FIRST_HINT = "Type what you hear, such as “dog barking”.";
const TICKED_AT_FIRST = 5;

export function sourceCard({ searchOptions, onRemove }) {
  let index = 0;
  let examples = [];
  let searched = null; // the search that found the examples
  let offline = FIRST_HINT;
  const hint = el("p.hint", {}, offline);
  const list = el("ul.examples", { onchange: refresh });
  const job = jobProgress();
  const isSame = (one, other) => one?.trim().toLowerCase() === other.trim().toLowerCase();
  const ticked = () => (list.hidden ? [] : examples.filter(({ box }) => box.checked).map(({ id }) => id));

  /** Examples count only under the keywords that found them, and their likeness only beside its mixture. */
  function refresh() {
    list.hidden = !isSame(searched?.keywords, keywords.value);
    list.classList.toggle("unranked", searched?.mixture !== searchOptions().mixture);
    announceEdit(element);
    setText(hint, ticked().length ? `${ticked().length} of ${examples.length} examples will be learned.` : offline);
  }
  function showExamples(found) {
    examples = found.map((example, rank) => exampleRow(example, rank < TICKED_AT_FIRST, sourceRgb(index)));
    list.replaceChildren(...examples.map(({ row }) => row));
    refresh();
  }
  async function retype() {
    const typed = keywords.value.trim();
    job.cancel();
    offline = FIRST_HINT;
    refresh();
    const reply = typed ? await post("keywords", { keywords: typed }) : null;
    if (typed !== keywords.value.trim()) return;
    offline = reply ? describeMatch(reply) : FIRST_HINT;
    refresh();
  }
  async function search(event) {
    event.preventDefault();
    const request = { keywords: keywords.value, ...searchOptions() };
    const found = await job.run("search", request);
    searched = request;
    showExamples(found);
  }
  function remove() {
    job.cancel();
    onRemove();
  }

  const keywords = el("input", {
    "aria-label": "Keywords",
    placeholder: "Keywords",
    required: true,
    maxlength: 200,
    oninput: reporting(retype),
  });
  const form = el(
    "form",
    { onsubmit: reporting(search) },
    keywords,
    el("button", {}, "Search"),
    el("button.quiet", { type: "button", "aria-label": "Remove this source", onclick: remove }, icon("close")),
  );
  const element = el(".card", {}, form, job.element, hint, list);
  return {
    element,
    refresh,
    focus: () => keywords.focus(),
    choice: () => ({ keywords: keywords.value.trim(), examples: ticked() }),
    setIndex(position) {
      index = position;
      element.style.setProperty("--colour", sourceColour(index));
    },
  };
}

function describeMatch({ match, similar }) {
  if (match) return `With no example ticked, the class “${match}” is used.`;
  return `No class matches, so search for examples.${similar.length ? ` Similar classes: ${similar.join(", ")}.` : ""}`;
}

function exampleRow(example, checked, rgb) {
  const { id, title, author, licence, provider, likeness, overview } = example;
  const box = el("input", { type: "checkbox", checked });
  const player = audition(example, { rgb });
  const facts = [`${overview.seconds.toFixed(1)} s`, author, licence, provider].filter(Boolean).join(" · ");
  const about = el(
    "span.about",
    { title: `${title}\n${facts}` },
    el("span.title", {}, title),
    el("span.facts", {}, facts),
  );
  const score =
    likeness !== null &&
    el("span.likeness", { title: "Likeness to the mixture", "--share": likeness }, likeness.toFixed(2));
  return { id, box, row: el("li", {}, el("label.check", {}, box, about), score, player.button, player.timeline) };
}

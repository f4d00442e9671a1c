// Who leaks into whom: a row for each player, and a column for each microphone that hears them.

import { sourceColour } from "../colours.js";
import { clamp, el, setText, setVariable } from "../dom.js";
import { signed, spaced } from "../format.js";

const [FAINT_DB, STRONG_DB] = [-30, -3];
const MOST_WITH_FIGURES = 8;

export function leakage(names) {
  const heading = (scope) => (name, at) =>
    el("th", { scope, title: name, "--colour": sourceColour(at) }, el("span", {}, spaced(name)));
  const cells = names.map(() => names.map(() => el("td")));
  const element = el(
    "section.leakage.panel",
    { "aria-label": "Who leaks into whom", "--count": names.length },
    el("h3", {}, "Who leaks into whom"),
    el(
      "table",
      {},
      el("tr", {}, el("td"), names.map(heading("col"))),
      names.map((name, at) => el("tr", {}, heading("row")(name, at), cells[at])),
    ),
    el("p.hint", {}, "Each row is a player: their level in the others' microphones, in dB against their own."),
  );

  function show({ leakage_db: rows }) {
    cells.forEach((row, from) =>
      row.forEach((cell, to) => {
        const db = rows[from]?.[to] ?? null;
        setText(cell, db === null || names.length > MOST_WITH_FIGURES ? "" : signed(db, 0));
        setVariable(cell, "--strength", db === null ? 0 : clamp((db - FAINT_DB) / (STRONG_DB - FAINT_DB)));
        cell.title = db === null ? "" : `${names[from]} in the microphone of ${names[to]}: ${signed(db, 0)} dB`;
      }),
    );
  }
  return { element, show };
}

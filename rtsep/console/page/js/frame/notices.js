// Messages from rtsep and from the page itself. They have a place of their own in the footer, so they cover nothing.
// One that tells of an event shows for a while. One that is `lasting` shows until rtsep says that its cause is over.

import { el } from "../dom.js";
import { on } from "../link.js";

const SHOWN_MS = { info: 6000, warning: 15000, error: 20000 };
const TOGETHER_MS = 300; // news that comes with a problem does not hide it
const OLD_S = 60; // a page that opens later than this only lists an event
const MOST_KEPT = 30;

const list = document.getElementById("notices");
/** The newest first. */
let notices = [];

/** The same words are listed once, however often they come, and also if they come again with more. */
export function notify(text, level = "info", { serial, lasting = false, age_s: ageS = 0 } = {}) {
  const time = new Date(Date.now() - 1000 * ageS).toLocaleTimeString([], { hour: "2-digit", minute: "2-digit" });
  const element = el(`p.notice.${level}`, { title: text, "data-time": time }, text);
  const notice = { element, text, level, serial, lasting, cameAt: performance.now(), isNew: ageS < OLD_S };
  const others = notices.filter((other) => other.text !== text && (other.lasting || !text.endsWith(other.text)));
  notices = [notice, ...others.filter((other, at) => other.lasting || at < MOST_KEPT)];
  setTimeout(() => {
    notice.isNew = false;
    draw();
  }, SHOWN_MS[level]);
  draw();
}

/** The folded bar has the newest notice, and under it a problem that lasts or that came together with it. */
function draw() {
  const newest = notices[0]?.isNew ? notices[0] : null;
  const stays = ({ level, lasting, cameAt }) => lasting || (level !== "info" && newest?.cameAt - cameAt < TOGETHER_MS);
  const second = notices.find((notice) => notice !== newest && stays(notice));
  for (const child of [...list.children]) if (!notices.some(({ element }) => element === child)) child.remove();
  for (const notice of notices.toReversed()) {
    notice.element.classList.toggle("fresh", notice === newest || notice === second);
    if (!notice.element.isConnected) list.prepend(notice.element);
  }
  if (!notices.length) list.classList.remove("unfolded");
}

function keepLasting(serials) {
  notices = notices.filter(({ lasting, serial }) => !lasting || serials.includes(serial));
  draw();
}

/** Wrap an async listener so that its failure is shown. */
export const reporting =
  (action) =>
  (...given) =>
    action(...given).catch((error) => error.name === "AbortError" || notify(error.message, "error"));

/** A click unfolds all that were kept. */
export function showNotices() {
  const unfold = () => list.classList.toggle("unfolded", !list.matches(".unfolded") && list.hasChildNodes());
  const add = (notice) => notify(notice.text, notice.level, notice);
  const isListed = ({ text }) => notices.some((notice) => notice.text === text);
  list.tabIndex = 0;
  list.addEventListener("click", () => getSelection().isCollapsed && unfold());
  list.addEventListener("keydown", ({ key }) => key === "Enter" && unfold());
  on("earlier", (earlier) => earlier.filter((notice) => !isListed(notice)).forEach(add));
  on("notices", (news) => news.forEach(add));
  on("lasting", keepLasting);
  on("connected", (connected) => connected || keepLasting([])); // rtsep tells again of those that still hold
}

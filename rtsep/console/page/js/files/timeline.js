import { el, shareAcross } from "../dom.js";
import { clock } from "../format.js";

const KEY_S = { ArrowLeft: -1, ArrowRight: 1, PageDown: -10, PageUp: 10 };

/** A playhead over a picture. A click calls `onSeek(share)`, and a key `onJump(seconds)`. */
export function timeline(label, { onSeek, onJump }) {
  const onclick = (event) => onSeek(shareAcross(element, event));
  const onkeydown = (event) => {
    if (event.key === "Home") onSeek(0);
    else if (event.key in KEY_S) onJump(KEY_S[event.key]);
    else return;
    event.preventDefault();
  };
  const played = el(".played");
  const element = el(".timeline", { role: "slider", tabindex: 0, "aria-label": label, onclick, onkeydown }, played);

  function show(seconds, length) {
    played.style.setProperty("--played", length ? seconds / length : 0);
    Object.assign(element, { ariaValueNow: seconds, ariaValueMax: length, ariaValueText: clock(seconds) });
  }
  show(0, 0);
  return { element, show };
}

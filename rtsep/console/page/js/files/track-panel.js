import { el, setText } from "../dom.js";
import { clock } from "../format.js";
import { audition } from "./audition.js";
import { overviewOf, pictureSwitch } from "./picture.js";
import { announceEdit } from "./result.js";
import { trackPicker } from "./track-picker.js";

/** The step in which a recording is opened and heard. `track` is {id, title, overview} once there is one. */
export function trackPanel(view, { heading, hint, onOpen = () => {}, onTime = () => {} }) {
  let wanted = null;
  const time = el("span.time");
  const body = el(".player", {}, el("p.hint.drop", {}, hint));
  const picker = trackPicker(heading, async ({ id, title, name }) => {
    wanted = id;
    const track = { id, title, name, overview: await overviewOf(id) };
    if (id !== wanted) return; // another was chosen meanwhile
    const showTime = (seconds) => {
      setText(time, `${clock(seconds, 1)} / ${clock(track.overview.seconds, 1)}`);
      onTime(seconds);
    };
    const player = audition(track, { onTime: showTime });
    body.replaceChildren(el(".margin", {}, player.button, time), player.timeline);
    picker.show(id);
    panel.track = track;
    onOpen(track);
    showTime(0);
    announceEdit(view);
  });
  const element = el(
    "section.step.panel",
    {},
    el(".heading", {}, el("h2", {}, heading), picker.element, pictureSwitch(view)),
    body,
  );
  picker.acceptDropsOn(element);
  const panel = { element, track: null };
  return panel;
}

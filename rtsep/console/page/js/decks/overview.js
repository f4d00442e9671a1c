// The whole track, with its phrases, its cues and its loop. A click goes there.

import { el, whenChanged } from "../dom.js";
import { timeline } from "../files/timeline.js";
import { setParameter, state } from "../link.js";
import { gridOf } from "./grid.js";
import { CUE_COLOURS, paint, waveformOf } from "./waveform.js";

const [WIDTH, HEIGHT] = [480, 72];
const MOST_PHRASES = 100; // more would hide a long mix

export function overview(index) {
  const { prefix, title } = state.channels[index];
  const position = timeline(`${title} position`, {
    onSeek: (share) => setParameter(`${prefix}seek`, { value: share, ask: true }),
    onJump: (seconds) => setParameter(`${prefix}jump`, { value: seconds, ask: true }),
  });
  const [picture, phrases, marks] = [el(".picture"), el(".marks"), el(".marks")];
  position.element.prepend(picture);
  position.element.append(phrases, marks);

  const repaint = whenChanged(() => {
    const waveform = waveformOf(index);
    picture.replaceChildren(waveform ? paint(waveform, 0, waveform.peaks.length / WIDTH, WIDTH, HEIGHT) : "");
  });
  const showMarks = whenChanged((cues, loop, length) => {
    const flag = (cue, at) => cue !== null && el(".flag", { "--from": cue / length, "--colour": CUE_COLOURS[at] });
    const band = loop && el(".loop", { "--from": loop[0] / length, "--to": loop[1] / length });
    marks.replaceChildren(...[band, ...cues.map(flag)].filter(Boolean));
  });

  const showPhrases = whenChanged((starts, length) =>
    phrases.replaceChildren(...starts.map((start) => el(".phrase", { "--from": start / length }))),
  );

  function show(deck) {
    const starts = gridOf(index, deck).phrases_s;
    showPhrases(starts.length > MOST_PHRASES ? [] : starts, deck.duration_s);
    position.show(deck.position_s, deck.duration_s);
    repaint(waveformOf(index)?.key);
    showMarks(deck.cues_s, deck.loop_s, deck.duration_s);
  }
  return { element: position.element, show };
}

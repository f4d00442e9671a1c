import { clamp, el, setVariable } from "../dom.js";
import { on } from "../link.js";

const FLOOR_DB = -60;

/** For each meter, the function that makes it fall. With no readings coming, none may stand at its last. */
const resets = new WeakMap();
on("connected", (connected) => {
  if (!connected) document.querySelectorAll(".meter, .bar").forEach((element) => resets.get(element)?.());
});

/** A peak meter on the scale of a fader that ends at `topDb`. Call `show` with a linear peak. */
export function meter(topDb) {
  const top = 10 ** (topDb / 20);
  const height = (peak) => clamp(Math.sqrt(peak / top)); // a fader's amplitude is the square of its travel
  const cover = el(".cover");
  const element = el(".meter", { "--full-scale": height(1) }, cover);
  const show = (peak) => setVariable(cover, "--empty", 1 - height(peak));
  resets.set(element, () => show(0));
  return { element, show };
}

/** A level bar that fills from `rest` to the reading, between `minimum` and `maximum`, with its figure beside it. */
export function bar(label, { minimum = FLOOR_DB, maximum = 0, rest = minimum, unit = "dB" } = {}) {
  const along = (value) => clamp((value - minimum) / (maximum - minimum || 1));
  const [fill, figure] = [el(".fill"), el("span.figure")];
  const limits = { role: "meter", "aria-label": label, "aria-valuemin": minimum, "aria-valuemax": maximum };
  const element = el(".bar", limits, el("span.name", { title: label }, label), el(".groove", {}, fill), figure);
  let readAt = 0;

  function show(reading) {
    const value = clamp(reading, minimum, maximum);
    setVariable(fill, "--from", along(Math.min(value, rest)));
    setVariable(fill, "--to", along(Math.max(value, rest)));
    if (performance.now() < readAt) return;
    readAt = performance.now() + 250; // a figure that changes faster cannot be read
    element.ariaValueNow = value.toFixed(1);
    const digits = value === FLOOR_DB ? "−∞" : value.toFixed(maximum - minimum > 40 ? 0 : 1).replace("-", "−");
    figure.textContent = `${digits} ${unit}`;
  }
  resets.set(element, () => {
    readAt = 0;
    show(rest);
  });
  return { element, show, showPeak: (peak) => show(20 * Math.log10(peak)) };
}

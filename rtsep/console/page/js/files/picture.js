// A whole recording as a waveform or a spectrogram. console/jobs/overview.py makes the data.

import { get } from "../api.js";
import { el } from "../dom.js";
import { bytes } from "../link.js";

const WAVEFORM_HEIGHT = 128;
const NEUTRAL = [168, 182, 200];

export const overviewOf = (id) => get(`files/${id}/overview`);

/** Both pictures are drawn. CSS shows the spectrogram in place of the waveform under `.as-spectrogram`. */
export function picture(rgb = NEUTRAL) {
  const [waveform, spectrum] = [el("canvas.waveform"), el("canvas.spectrum")];
  function draw(overview) {
    waveform.width = spectrum.width = overview?.columns ?? 1; // also clears them
    if (!overview) return;
    drawWaveform(waveform, overview, rgb);
    drawSpectrum(spectrum, overview, rgb);
  }
  return { element: el(".picture", {}, waveform, spectrum), draw };
}

/** A button that shows every picture in `area` as a spectrogram. */
export function pictureSwitch(area) {
  const onclick = () => (button.ariaPressed = String(area.classList.toggle("as-spectrogram")));
  const button = el(
    "button",
    { "aria-pressed": String(area.classList.contains("as-spectrogram")), onclick },
    "Spectrogram",
  );
  return button;
}

function drawWaveform(canvas, { peaks, rms }, rgb) {
  canvas.height = WAVEFORM_HEIGHT;
  const context = canvas.getContext("2d");
  for (const [levels, opacity] of [
    [peaks, 0.5],
    [rms, 1],
  ]) {
    context.fillStyle = `rgba(${rgb}, ${opacity})`;
    bytes(levels).forEach((level, column) => {
      const height = Math.max((WAVEFORM_HEIGHT * level) / 255, 1);
      context.fillRect(column, (WAVEFORM_HEIGHT - height) / 2, 1, height);
    });
  }
}

function drawSpectrum(canvas, { spectrogram, columns }, rgb) {
  const levels = bytes(spectrogram);
  canvas.height = levels.length / columns;
  const image = new ImageData(columns, canvas.height);
  levels.forEach((level, at) => {
    const brightness = 1.5 * (level / 255) ** 2;
    image.data.set([...rgb.map((part) => part * brightness), 255], 4 * at);
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
}

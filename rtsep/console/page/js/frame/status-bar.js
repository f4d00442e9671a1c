import { el, setText } from "../dom.js";
import { clock, percent } from "../format.js";
import { on } from "../link.js";

const HIGH_LOAD = 0.8;
const OVERLOADS = { "fewer iterations": "Overload: fewer iterations", dry: "Overload: playing the original" };

export function statusBar() {
  const names = ["Device", "Load", "Latency", "Xruns", "MIDI"];
  const fields = Object.fromEntries(names.map((name) => [name, el("span", { id: name.toLowerCase() })]));
  const latencyParts = el("span.detail");
  const activity = el("span.activity", { role: "status" });
  const show = (name, text, alarming = false) => {
    setText(fields[name], text);
    fields[name].classList.toggle("alarming", alarming);
  };

  on("status", (status) => {
    const { algorithm_ms, plugins_ms, buffer_ms, device_ms } = status.latency;
    const parts = { separation: algorithm_ms, plugins: plugins_ms, buffer: buffer_ms, "device (estimate)": device_ms };
    const device = status.connected ? `${status.device} · ${status.samplerate / 1000} kHz` : "not connected";
    show("Device", device, !status.connected);
    show("Load", `${percent(status.load)} · peak ${percent(status.peak_load)}`, status.peak_load > HIGH_LOAD);
    show(
      "Latency",
      `${Object.values(parts)
        .reduce((sum, ms) => sum + ms)
        .toFixed(1)} ms`,
    );
    show("Xruns", String(status.xruns), status.xruns > 0);
    const listed = Object.entries(parts).filter(([, ms]) => ms);
    setText(latencyParts, listed.map(([name, ms]) => `${name} ${ms.toFixed(1)}`).join(" + "));
    setText(activity, describeActivity(status));
  });
  on("midi_ports", (ports) => {
    const text = ports.map(({ port, connected }) => (connected ? port : `${port} (unplugged)`)).join(", ");
    show("MIDI", text || "none", !ports.every(({ connected }) => connected));
  });

  const field = (name) => el("p", {}, el("span.caption", {}, name), fields[name], name === "Latency" && latencyParts);
  return [...names.map(field), activity];
}

function describeActivity(status) {
  const recording = status.recording_s !== null && `Recording ${clock(status.recording_s)}`;
  return [OVERLOADS[status.overload], status.learning && "Learning…", recording].filter(Boolean).join(" · ");
}

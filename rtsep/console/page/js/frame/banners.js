// What lasts and needs the user's eye. Banners lie above the footer, so that no control moves when one appears.

import { post } from "../api.js";
import { el, setText, whenChanged } from "../dom.js";
import { spaced } from "../format.js";
import { on, setParameter, state, valueOf } from "../link.js";
import { reporting } from "./notices.js";

const RECONNECTING = "Connection lost. Reconnecting… If rtsep is still running, the sound goes on.";
const NEW_LINK = "rtsep has restarted, and this link is out of date. Open the new link that it printed.";

export function showBanners(banners, openRack) {
  // What rtsep has said of itself may no longer hold once it is out of reach.
  const fromRtsep = el("div", {}, capture(), pluginTrouble(openRack), sceneDevices(), noDevice());
  on("connected", (connected) => (fromRtsep.hidden = !connected));
  banners.append(fromRtsep, lostConnection());
}

/** While rtsep is out of reach, say so and lock the controls, whose positions may be out of date. */
function lostConnection() {
  const banner = el("p.banner.alarm", { role: "alert", hidden: true }, RECONNECTING);
  const lock = (isLocked) => {
    const live = "main > :not(#learn-view, #mark-view), .rack, #toolbar, #status";
    for (const part of document.querySelectorAll(live)) part.inert = isLocked;
  };
  lock(true);
  on("connected", (connected) => {
    banner.hidden = connected;
    if (connected) setText(banner, RECONNECTING);
    lock(!connected);
  });
  on("tokenRefused", (isRefused) => setText(banner, isRefused ? NEW_LINK : RECONNECTING));
  return banner;
}

/** Recalling a scene never moves the sound to other devices unasked. */
function sceneDevices() {
  const text = el("span");
  const use = el("button", { onclick: reporting(() => post("scenes/devices")) }, "Use them now");
  const dismiss = el("button", { onclick: () => (banner.hidden = true) }, "Not now");
  const banner = el("p.banner.warning", { role: "status", hidden: true }, text, use, dismiss);
  const offer = whenChanged((devices) => (banner.hidden = !devices));
  on("scenes", ({ current, other_devices: devices }) => {
    setText(text, `The scene ${current} has other devices (${devices}). They apply when rtsep starts with it.`);
    offer(devices);
  });
  return banner;
}

function noDevice() {
  const link = el("a.button", { href: "#setup-view" }, "Choose a device");
  const banner = el("p.banner.warning", { role: "status", hidden: true }, "No audio device: nothing is heard.", link);
  on("status", ({ connected }) => (banner.hidden = connected || state.view === "setup-view"));
  return banner;
}

function pluginTrouble(openRack) {
  const list = el("div");
  const banner = ({ slot, title, trouble }) => {
    const target = slot.slice(0, slot.lastIndexOf("."));
    const restart = el("button", { onclick: reporting(() => post("plugins/restart", { slot })) }, "Restart it");
    const show = el("button", { onclick: () => openRack(target) }, "Show");
    return el("p.banner.alarm", { role: "alert" }, `${title} (${slot}) ${trouble}, and plays dry.`, restart, show);
  };
  const show = whenChanged((troubled) => list.replaceChildren(...troubled.map(banner)));
  on("inserts", (inserts) => show(inserts.filter(({ trouble }) => trouble)));
  return list;
}

function capture() {
  const listening = () =>
    Object.keys(state.values).filter((name) => /(\.capture|capture_new)$/.test(name) && valueOf(name));
  const [text, progress] = [el("span"), el("progress", { "aria-label": "Heard so far" })];
  const onclick = () => listening().forEach((name) => setParameter(name, { value: 0 }));
  const finish = el("button", { onclick }, "Finish and learn");
  const cancel = el("button", { onclick: reporting(() => post("capture/cancel")) }, "Cancel learning");
  const banner = el("p.banner.learning", { role: "status", hidden: true }, text, progress, finish, cancel);
  on("capture", (take) => {
    banner.hidden = !take;
    if (!take) return;
    const isListening = take.phase === "listening";
    finish.hidden = !isListening || !listening().length;
    cancel.hidden = !isListening;
    const advice = finish.hidden ? "do not speak" : "let it play alone";
    const source = spaced(take.source);
    setText(text, isListening ? `Learning ${source}: ${advice}. ${Math.floor(take.heard_s)} s` : `Learning ${source}…`);
    if (isListening) progress.value = take.heard_s / take.wanted_s;
    else progress.removeAttribute("value");
  });
  return banner;
}

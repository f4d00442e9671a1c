// Buttons for parameters. `label` is what a screen reader says, where the content is not enough.

import { drag, el } from "../dom.js";
import { setParameter, state } from "../link.js";
import { bind } from "./binding.js";

let justPressed = null;

// A finger's click comes after its press has acted. If the button has gone by then, the click is for nothing else.
addEventListener("pointerdown", () => (justPressed = null), true);
for (const type of ["mousedown", "click"]) {
  const swallow = (event) => {
    if (!event.detail || !justPressed || justPressed.contains(event.target)) return;
    event.stopPropagation();
    event.preventDefault();
  };
  addEventListener(type, swallow, true);
}

/**
 * A browser makes no click of a finger while another is on a fader, so presses are read from the pointers. They count
 * on release, which lets a finger scroll or slide off; an `instant` one counts on touching, to land on the beat.
 */
export function onPress(element, action, { instant = false } = {}) {
  const pressed = new Set();
  element.classList.toggle("instant", instant);
  element.addEventListener("pointerdown", ({ button, pointerId }) => {
    if (button || element.disabled) return;
    justPressed = element;
    if (instant) action();
    else pressed.add(pointerId);
  });
  element.addEventListener("pointerup", ({ pointerId, clientX, clientY }) => {
    if (pressed.delete(pointerId) && element.contains(document.elementFromPoint(clientX, clientY))) action();
  });
  element.addEventListener("pointerleave", ({ pointerId }) => pressed.delete(pointerId));
  element.addEventListener("mousedown", (event) => event.preventDefault()); // or a stray Space would press it again
  element.addEventListener("click", ({ detail }) => detail || action()); // from the keyboard
  return element;
}

function button(name, content, label) {
  return el("button", { "aria-label": label, title: state.parameters?.[name]?.help }, content);
}

/** An `inverted` one is lit while its parameter is off. */
export function toggle(name, content, label, { inverted = false } = {}) {
  const element = button(name, content, label);
  onPress(element, () => setParameter(name, { value: state.values[name]?.[0] ? 0 : 1, ask: true }));
  return bind(element, name, (value) => (element.ariaPressed = String(Boolean(value) !== inverted)));
}

export function trigger(name, content, label, { value = 1, instant = false } = {}) {
  const fire = () => setParameter(name, { value, ask: true });
  return bind(onPress(button(name, content, label), fire, { instant }), name);
}

/** It sets `value` for as long as it is held. */
export function momentary(name, content, label, value) {
  const element = button(name, content, label);
  let keyIsDown = false;
  const hold = () => setParameter(name, { value, held: true });
  const letGo = () => setParameter(name, { value: state.parameters[name].default });
  const isKey = ({ key }) => key === " " || key === "Enter";
  const setKey = (isDown) => {
    if (isDown !== keyIsDown) (isDown ? hold : letGo)();
    keyIsDown = isDown;
  };
  element.classList.add("instant");
  element.addEventListener("pointerdown", (down) => {
    hold();
    drag(down, () => {}, letGo);
  });
  element.addEventListener("keydown", (event) => isKey(event) && setKey(true));
  for (const type of ["keyup", "blur"]) element.addEventListener(type, () => setKey(false));
  element.addEventListener("contextmenu", (event) => event.preventDefault()); // a long touch would open it
  return bind(element, name, (now) => (element.ariaPressed = String(now * value > 0)));
}

/** Buttons of which one is lit. `choices` is {key: content}, and `onChoose(key)` is called now and at each press. */
export function segments(label, choices, onChoose) {
  const buttons = Object.entries(choices).map(([key, content]) =>
    onPress(el("button", { "data-key": key }, content), () => choose(key)),
  );
  function choose(key) {
    for (const one of buttons) one.ariaPressed = String(one.dataset.key === key);
    onChoose(key);
  }
  choose(Object.keys(choices)[0]);
  return { element: el(".segments", { role: "group", "aria-label": label }, buttons), choose };
}

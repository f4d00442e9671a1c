// The Decks view: both waveforms, a deck on either side of the mixer, and the library below.

import { segments } from "../controls/buttons.js";
import { el } from "../dom.js";
import { library } from "../library/view.js";
import { on, state, watch } from "../link.js";
import { booth } from "./booth.js";
import { deck } from "./deck.js";
import { mixer } from "./mixer.js";
import { waves } from "./waves.js";

const PHONE_PARTS = { a: "Deck A", mixer: "Mixer", b: "Deck B", library: "Library" };

export function decksView(view, effectsButton) {
  let parts = [];

  /** Once, since decks keep their parameters. */
  function build() {
    const extras = booth(effectsButton);
    const chooser = segments("Part", PHONE_PARTS, (part) => {
      view.dataset.part = part;
      extras.close();
    });
    parts = [waves(), extras, deck(0, effectsButton), mixer(extras), deck(1, effectsButton), library(view)];
    view.append(el(".part-chooser", {}, chooser.element), ...parts.map((part) => part.element));
  }
  on("view", () => watch("decks", !view.hidden));
  on("status", () => {
    if (view.hidden) return;
    if (!parts.length) build();
    parts.forEach((part) => part.show(state));
  });
}

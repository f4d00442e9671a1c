import { on, publish, state } from "../link.js";

/**
 * Show the view that the address names, so that reloading and the Back button keep their meaning, and publish its id
 * as "view". With none named, it is the first that suits the session; it then stays for as long as it is on offer.
 */
export function switchViews() {
  const links = [...document.querySelectorAll("nav a")];
  const linkTo = (id) => links.find((link) => link.hash === `#${id}`);

  function show() {
    if (!state.channels) return;
    linkTo("voice-view").hidden = !state.presets.is_for_speech;
    linkTo("decks-view").hidden = !state.channels[0].has_deck;
    linkTo("stage-view").hidden = !state.channels[0].is_stage;
    for (const id of ["learn-view", "mark-view"]) linkTo(id).hidden = state.channels[0].is_stage;
    const current = [linkTo(location.hash.slice(1)), ...links].find((link) => link && !link.hidden);
    if (current.hash !== location.hash) history.replaceState(null, "", current.hash);
    if (current.hash === `#${state.view}`) return;
    for (const link of links) {
      link.ariaCurrent = link === current ? "page" : null;
      document.querySelector(link.hash).hidden = link !== current;
    }
    publish({ view: current.hash.slice(1) });
  }
  addEventListener("hashchange", show);
  on("channels", show);
  on("presets", show);
}

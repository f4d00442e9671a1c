// The times of each deck's beats, bars and phrases. They are fetched again whenever the track or its grid changes.

import { get } from "../api.js";

const NONE = { beats_s: [], bars_s: [], phrases_s: [] };
const grids = [NONE, NONE];
const keys = ["", ""];

/** `deck` is its status. The grid's `key` changes when it must be drawn anew. */
export function gridOf(index, deck) {
  const key = `${deck.file} ${deck.grid_id} ${Math.round(deck.duration_s)}`;
  if (key !== keys[index]) {
    keys[index] = key;
    if (grids[index].file !== deck.file || !deck.grid_id) grids[index] = NONE;
    if (deck.grid_id) fetchGrid(index, key, deck.file);
  }
  return grids[index];
}

async function fetchGrid(index, key, file) {
  const data = await get(`decks/${index}/grid`).catch(() => null);
  if (key === keys[index]) grids[index] = data ? { ...data, key, file } : NONE;
}

/** How many of these rising times are not after `seconds`. */
export function countUpTo(times, seconds) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    [low, high] = times[middle] <= seconds ? [middle + 1, high] : [low, middle];
  }
  return low;
}

// Marking takes a while, so the browser keeps the marks over a reload and a restart of rtsep.

/** By what the track sounds like, since two files may share a name and a length. */
function keyOf({ overview }) {
  let hash = 0x811c9dc5; // FNV-1a
  for (const letter of overview.peaks + overview.spectrogram) hash = Math.imul(hash ^ letter.charCodeAt(0), 0x1000193);
  return `marks-2 ${(hash >>> 0).toString(16)} ${overview.seconds}`;
}

const keys = new WeakMap();
const cachedKeyOf = (track) => keys.get(track) ?? keys.set(track, keyOf(track)).get(track);

export const saveMarks = (track, marks) => localStorage.setItem(cachedKeyOf(track), JSON.stringify(marks));

/** Null if it has none. Marks that were kept by name and length go to the first track that has both. */
export function loadMarks(track) {
  const byName = `marks-1 ${track.name} ${track.overview.seconds}`;
  const saved = localStorage.getItem(cachedKeyOf(track)) ?? localStorage.getItem(byName);
  localStorage.removeItem(byName);
  return JSON.parse(saved);
}

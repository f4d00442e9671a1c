// The live link to rtsep. Each message holds the topics that changed; console/page_updates.py describes them.

const RETRY_MS = 1000;
const SILENCE_MS = 5000; // a dropped Wi-Fi link never closes the socket

/** The newest of each topic. */
export const state = { connected: false, values: {}, texts: {} };

const listeners = new Map();
const watched = new Set();
let socket;

export function on(topic, listener) {
  listeners.set(topic, [...(listeners.get(topic) ?? []), listener]);
}

/** A parameter's value, or undefined if there is no such parameter. */
export const valueOf = (name) => (name in (state.parameters ?? {}) ? state.values[name]?.[0] : undefined);

/** Nothing is queued: a late move would surprise. */
function send(message) {
  if (state.connected) socket.send(JSON.stringify(message));
}

/** `change` is {value}, {position}, {steps} or {text}; routes/page_messages.py explains `ask` and `held`. */
export const setParameter = (name, change) => send({ name, ...change });

/** Have a costly topic sent only while it is on show. */
export function watch(topic, wanted) {
  if (wanted === watched.has(topic)) return;
  watched[wanted ? "add" : "delete"](topic);
  send({ watch: [...watched] });
}
on("connected", () => send({ watch: [...watched] }));

export function connect() {
  const listening = new AbortController();
  let watchdog;
  const lose = () => {
    listening.abort();
    clearTimeout(watchdog);
    socket.close();
    publish({ connected: false });
    checkToken();
    setTimeout(connect, RETRY_MS);
  };
  const expectMore = () => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, SILENCE_MS);
  };
  const receive = (event) => {
    expectMore();
    socket.send("{}"); // asks for the next, so that a slow tablet skips frames and never lags behind
    publish({ ...JSON.parse(event.data), ...(!state.connected && { connected: true }) });
  };
  socket = new WebSocket(`ws://${location.host}/api/live`);
  socket.addEventListener("message", receive, { signal: listening.signal });
  socket.addEventListener("close", lose, { signal: listening.signal });
  expectMore();
}

/** A WebSocket that is refused does not say why, so ask for the page itself. */
async function checkToken() {
  const reply = await fetch("./", { method: "HEAD", signal: AbortSignal.timeout(SILENCE_MS) }).catch(() => null);
  publish({ tokenRefused: reply?.status === 401 });
}

/** The page's own parts tell each other of changes in the same way. */
export function publish(topics) {
  const [values, texts] = [Object.assign(state.values, topics.values), Object.assign(state.texts, topics.texts)];
  Object.assign(state, topics, { values, texts });
  for (const [topic, news] of Object.entries(topics)) {
    for (const listener of listeners.get(topic) ?? []) {
      try {
        listener(news);
      } catch (error) {
        reportError(error); // one part's fault must not leave the others out of date
      }
    }
  }
}

/** The bytes of a base64 field. */
export function bytes(text) {
  const letters = atob(text);
  const array = new Uint8Array(letters.length);
  for (let at = 0; at < letters.length; at++) array[at] = letters.charCodeAt(at);
  return array;
}

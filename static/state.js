/** What the viewer shows. All of it lives in the URL's fragment, so any view can be linked to. */

const DEFAULTS = {
  map: "", // zoom/latitude/longitude
  layers: "", // the visible ones, with commas between
  active: "", // the one that the rest applies to
  filter: "",
  time: "", // from/until
  style: "",
  click: "feature",
  table: "closed",
  feature: "", // layer/id
  near: "", // longitude,latitude
};

/**
 * @typedef {typeof DEFAULTS} State
 * @typedef {keyof State} Key
 */

const KEYS = /** @type {Key[]} */ (Object.keys(DEFAULTS));

/** @type {{keys: Key[], react: () => void}[]} */
const watchers = [];

/** @type {Readonly<State>} */
export const state = { ...DEFAULTS };

/** @returns {State} */
export function stateInUrl() {
  const given = new URLSearchParams(location.hash.slice(1));
  const entries = KEYS.map((key) => [key, given.get(key) ?? DEFAULTS[key]]);
  return Object.fromEntries(entries);
}

/** @param {Partial<State>} changes */
export function update(changes) {
  const changed = KEYS.filter((key) => key in changes && changes[key] !== state[key]);
  Object.assign(state, changes);

  const pairs = KEYS.filter((key) => state[key] !== DEFAULTS[key]).map((key) => [key, state[key]]);
  const fragment = String(new URLSearchParams(pairs)).replace(/%2F|%2C|%3A/g, decodeURIComponent);
  history.replaceState(null, "", `#${fragment}`);

  for (const { keys, react } of watchers) {
    if (keys.some((key) => changed.includes(key))) react();
  }
}

/**
 * Calls `react` now, and whenever one of the keys changes.
 * @param {Key[]} keys
 * @param {() => void} react
 */
export function watch(keys, react) {
  watchers.push({ keys, react });
  react();
}

/** @returns {string[]} */
export function visibleNames() {
  return state.layers.split(",").filter(Boolean);
}

/**
 * @param {import("./api.js").Catalog} catalog
 * @returns {import("./api.js").Layer | undefined}
 */
export function activeLayer(catalog) {
  return catalog.layers.find((layer) => layer.name === state.active);
}

/**
 * The parameters that narrow a layer to the chosen filter and time.
 * @param {import("./api.js").Layer} layer
 * @returns {import("./api.js").Query}
 */
export function narrowing(layer) {
  return layer.name === state.active ? { filter: state.filter, datetime: state.time } : {};
}

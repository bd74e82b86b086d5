/** The server. Addresses are relative to the page, so that it works under any prefix. */

/**
 * @typedef {object} Layer
 * @property {string} name
 * @property {string} title
 * @property {string | null} abstract
 * @property {string | null} attribution
 * @property {"raster" | "polygon" | "line" | "point"} shape
 * @property {string} colour
 * @property {number} count
 * @property {number[] | null} extent west, south, east and north
 * @property {number[] | null} time the first and the last, in milliseconds
 * @property {{name: string, type: string}[]} fields
 * @property {string[]} styles
 *
 * @typedef {object} Catalog
 * @property {string} title
 * @property {string} url the server's public address
 * @property {string | null} user
 * @property {boolean} canSignIn
 * @property {string | null} baseMap
 * @property {string | null} baseMapAttribution
 * @property {Layer[]} layers
 *
 * @typedef {GeoJSON.Feature<GeoJSON.Geometry | null> & {distance?: number}} Feature
 * @typedef {Record<string, string | number>} Query
 */

/**
 * @param {string} path
 * @param {Query} query empty values are left out
 * @returns {string}
 */
export function address(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== "");
  const text = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return text ? `${path}?${text.replaceAll("%2C", ",")}` : path;
}

/**
 * @param {Layer} layer
 * @param {string} resource
 * @param {Query} query
 * @returns {string}
 */
export function collectionAddress(layer, resource, query = {}) {
  return address(`collections/${encodeURIComponent(layer.name)}/${resource}`, query);
}

/**
 * @param {Layer} layer
 * @param {string} ending as ".png"
 * @param {Query} query
 * @returns {string}
 */
export function tileAddress(layer, ending, query = {}) {
  return address(`tiles/${encodeURIComponent(layer.name)}/{z}/{x}/{y}${ending}`, query);
}

/**
 * Keeps the digits of an integer too large for a JavaScript number, where the browser can.
 * @param {string} _key
 * @param {unknown} value
 * @param {{source?: string}} [context]
 * @returns {unknown}
 */
function keepDigits(_key, value, context) {
  const rounded = Number.isInteger(value) && !Number.isSafeInteger(value);
  return rounded ? (context?.source ?? value) : value;
}

/**
 * Rejects with the server's own explanation.
 * @param {string} url
 * @param {AbortSignal} [signal]
 * @returns {Promise<any>}
 */
export async function getJson(url, signal) {
  const reply = await fetch(url, { signal }).catch((error) => {
    throw signal?.aborted ? error : new Error("The server does not answer.");
  });
  const text = await reply.text();
  if (reply.ok) return JSON.parse(text, keepDigits);
  const explained = reply.headers.get("Content-Type")?.includes("json");
  throw new Error(explained ? JSON.parse(text).description : `The server said ${reply.status}.`);
}

/**
 * For requests of which only the newest matters.
 * @returns {() => AbortSignal} aborts the signal that it gave before
 */
export function newestOnly() {
  let controller = new AbortController();
  return () => {
    controller.abort();
    controller = new AbortController();
    return controller.signal;
  };
}

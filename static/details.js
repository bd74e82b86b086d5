/** What a click finds: one feature's attributes, or the nearest features. */

import { collectionAddress, getJson, newestOnly } from "./api.js";
import { find, make, showProblem, valueElement } from "./dom.js";
import { topFirst } from "./map.js";
import { activeLayer, narrowing, state, update, visibleNames, watch } from "./state.js";

/** @import { Catalog, Feature, Layer, Query } from "./api.js" */

const NEAREST = 10;
const REACH_PIXELS = 8;
const MARK = { className: "found", weight: 2.5, fillOpacity: 0.15, interactive: false };
const SPOT = { className: "spot", radius: 5, weight: 3, fillOpacity: 1, interactive: false };

/**
 * @param {Layer} layer
 * @param {Query} query
 * @param {AbortSignal} signal
 * @returns {Promise<Feature[]>}
 */
async function nearest(layer, query, signal) {
  const all = { ...query, metric: "geodesic", ...narrowing(layer) };
  return (await getJson(collectionAddress(layer, "nearest", all), signal)).features;
}

/**
 * @param {Layer} layer
 * @param {Feature} feature
 * @returns {string} what a person would call it
 */
function featureName(layer, { id, properties }) {
  const texts = layer.fields.filter(({ name, type }) => type === "text" && properties?.[name]);
  const field = texts.find(({ name }) => /^(name|title|label)$/i.test(name)) ?? texts[0];
  return field ? String(properties?.[field.name]) : `Feature ${id}`;
}

/**
 * @param {number} metres
 * @returns {string}
 */
function formatDistance(metres) {
  const [amount, unit] = metres < 1000 ? [metres, "m"] : [metres / 1000, "km"];
  return `${amount.toLocaleString("en", { maximumFractionDigits: amount < 10 ? 1 : 0 })} ${unit}`;
}

/**
 * @param {Feature} feature
 * @returns {L.GeoJSON}
 */
function outline(feature) {
  return L.geoJSON(feature, {
    style: MARK,
    pointToLayer: (_, at) => L.circleMarker(at, { ...MARK, radius: 9 }),
  });
}

/**
 * @param {string} title
 * @param {...Node} content
 */
function showCard(title, ...content) {
  find("h2", "details-title").textContent = title;
  find("div", "details-body").replaceChildren(...content);
  find("section", "details").hidden = false;
}

/**
 * @param {Layer} layer
 * @param {string} id
 * @param {L.Map} map
 * @param {AbortSignal} signal
 * @returns {Promise<L.Layer[]>} its marks
 */
async function showFeature(layer, id, map, signal) {
  const href = collectionAddress(layer, `items/${encodeURIComponent(id)}`, { f: "json" });
  /** @type {Feature} */
  const feature = await getJson(href, signal);
  const mark = outline(feature);
  const rows = layer.fields.flatMap(({ name }) => [
    make("dt", {}, name),
    valueElement("dd", feature.properties?.[name]),
  ]);
  const zoom = make("button", { className: "link" }, "Zoom to feature");
  zoom.hidden = !feature.geometry;
  zoom.onclick = () => map.fitBounds(mark.getBounds(), { maxZoom: 17, padding: [40, 40] });
  showCard(
    featureName(layer, feature),
    make("p", { className: "note" }, `${layer.title} · id ${id}`),
    make("dl", {}, ...rows),
    make("div", { className: "heading" }, zoom, make("a", { href, className: "link" }, "GeoJSON")),
  );
  return [mark];
}

/**
 * @param {Layer} layer
 * @param {string} point
 * @param {AbortSignal} signal
 * @returns {Promise<L.Layer[]>} their marks
 */
async function showNearest(layer, point, signal) {
  const features = await nearest(layer, { point, k: NEAREST }, signal);
  const [longitude, latitude] = point.split(",").map(Number);
  /** @type {L.Layer[]} */
  const marks = [L.circleMarker([latitude, longitude], SPOT)];

  const items = features.map((feature, i) => {
    const mark = outline(feature);
    const icon = L.divIcon({ className: "rank", html: String(i + 1), iconSize: [20, 20] });
    const at = mark.getBounds().getCenter();
    const rank = L.marker(at, { icon, interactive: false, keyboard: false, zIndexOffset: -99 * i });
    marks.push(mark, rank);
    const button = make(
      "button",
      { onclick: () => update({ feature: `${layer.name}/${feature.id}`, near: "" }) },
      make("span", { className: "rank" }, String(i + 1)),
      make("span", { className: "name" }, featureName(layer, feature)),
      make("span", { className: "count" }, formatDistance(feature.distance ?? 0)),
    );
    return make("li", {}, button);
  });
  const none = make("p", { className: "note" }, "No feature passes the filter.");
  showCard(`Nearest in ${layer.title}`, items.length ? make("ol", {}, ...items) : none);
  return marks;
}

/**
 * @param {Catalog} catalog
 * @param {L.Map} map
 * @param {L.LatLng} at
 * @param {AbortSignal} signal
 */
async function pick(catalog, map, at, signal) {
  const { lng, lat } = at.wrap();
  const point = `${lng.toFixed(7)},${lat.toFixed(7)}`;
  if (state.click === "nearest") return update({ near: point, feature: "" });

  const beside = map.layerPointToLatLng(map.latLngToLayerPoint(at).add([REACH_PIXELS, 0]));
  const query = { point, k: 1, "max-distance": map.distance(at, beside) };
  for (const layer of topFirst(catalog.layers)) {
    if (layer.shape === "raster" || !visibleNames().includes(layer.name)) continue;
    const [found] = await nearest(layer, query, signal);
    if (found) return update({ feature: `${layer.name}/${found.id}`, near: "" });
  }
  update({ feature: "", near: "" });
}

/**
 * @param {Catalog} catalog
 * @param {L.Map} map
 */
export function startDetails(catalog, map) {
  const marks = L.layerGroup().addTo(map);
  const [nextPick, nextCard] = [newestOnly(), newestOnly()];

  /** @param {AbortSignal} signal */
  const show = async (signal) => {
    const [name, id] = state.feature.split("/");
    const owner = catalog.layers.find((layer) => layer.name === name);
    const active = activeLayer(catalog);
    /** @type {L.Layer[]} */
    let fresh = [];
    if (owner && id) fresh = await showFeature(owner, id, map, signal);
    else if (active && active.shape !== "raster" && state.near) {
      fresh = await showNearest(active, state.near, signal);
    } else find("section", "details").hidden = true;
    marks.clearLayers();
    for (const mark of fresh) marks.addLayer(mark);
  };
  watch(["feature", "near", "active", "filter", "time"], () => show(nextCard()).catch(showProblem));

  /** @param {L.LatLng} at */
  const pickAt = (at) => pick(catalog, map, at, nextPick()).catch(showProblem);
  map.on("click", (event) => pickAt(/** @type {L.LeafletMouseEvent} */ (event).latlng));
  map.getContainer().addEventListener("keydown", ({ key, target }) => {
    if (key === "Enter" && target === map.getContainer()) pickAt(map.getCenter());
  });

  const close = () => update({ feature: "", near: "" });
  find("button", "details-close").onclick = close;
  document.addEventListener("keydown", ({ key }) => {
    if (key === "Escape" && !find("dialog", "connect").open) close();
  });
}

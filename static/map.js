/** The map: its view, the base map and a tile layer for each visible layer. */

import { tileAddress } from "./api.js";
import { find, make, showProblem } from "./dom.js";
import { activeLayer, narrowing, state, update, visibleNames, watch } from "./state.js";

/** @import { Catalog, Layer } from "./api.js" */

const MAX_ZOOM = 22;
const TILE_PIXELS = 256;
const STACK = ["raster", "polygon", "line", "point"];

/**
 * @param {Layer[]} layers
 * @returns {Layer[]} those drawn on top first
 */
export function topFirst(layers) {
  return [...layers].sort((a, b) => STACK.indexOf(b.shape) - STACK.indexOf(a.shape));
}

/**
 * @param {number} longitude
 * @returns {number}
 */
function wrap(longitude) {
  return L.Util.wrapNum(longitude, [-180, 180], true);
}

/**
 * The view as a bbox parameter, whose west is above its east across the antimeridian.
 * @param {L.Map} map
 * @returns {string}
 */
export function viewBox(map) {
  const view = map.getBounds();
  const whole = view.getEast() - view.getWest() >= 360;
  const [west, east] = whole ? [-180, 180] : [wrap(view.getWest()), wrap(view.getEast())];
  const south = view.getSouth() < -85 ? -90 : view.getSouth();
  const north = view.getNorth() > 85 ? 90 : view.getNorth();
  return [west, south, east, north].map((degrees) => Number(degrees.toFixed(7))).join();
}

/**
 * @param {L.Map} map
 * @param {Layer | undefined} layer
 */
export function zoomTo(map, layer) {
  const [west, south, east, north] = layer?.extent ?? [-180, -60, 180, 75];
  const bounds = L.latLngBounds([south, west], [north, east < west ? east + 360 : east]);
  map.fitBounds(bounds, { maxZoom: 17, padding: [16, 16], animate: false });

  // A world that fills the screen looks better than one repeated across it.
  const { x, y } = map.getSize();
  const filling = Math.ceil(Math.log2(Math.min(x, y) / TILE_PIXELS));
  if (map.getZoom() < filling) map.setView([25, 10], filling, { animate: false });
}

/**
 * Leaflet takes a credit as markup.
 * @param {string | null} text
 * @returns {string | undefined}
 */
function credit(text) {
  return text ? new XMLSerializer().serializeToString(make("span", {}, text)) : undefined;
}

/**
 * @param {Layer} layer
 * @param {import("./api.js").Query} query
 * @returns {string}
 */
function tileTemplate(layer, query) {
  return tileAddress(layer, L.Browser.retina ? "@2x.png" : ".png", query);
}

/**
 * @param {L.Map} map
 * @param {Catalog} catalog
 */
function addBaseMap(map, catalog) {
  const layer = catalog.layers.find(({ name }) => name === catalog.baseMap);
  const attribution = credit(catalog.baseMapAttribution ?? layer?.attribution ?? null);
  const options = { maxZoom: MAX_ZOOM, zIndex: 0, attribution };
  if (layer) {
    const className = layer.shape === "raster" ? "" : "muted-tiles";
    L.tileLayer(tileTemplate(layer, {}), { ...options, className }).addTo(map);
  } else if (catalog.baseMap?.includes("{")) {
    L.tileLayer(catalog.baseMap, { ...options, maxNativeZoom: 19 }).addTo(map);
  }
}

/** @param {L.Map} map */
function addGraticule(map) {
  /** @type {L.LatLngTuple[][]} */
  const lines = [];
  for (let east = -540; east <= 540; east += 15) lines.push([[-85, east], [85, east]]);
  for (let north = -75; north <= 75; north += 15) lines.push([[north, -540], [north, 540]]);
  map.createPane("graticule").style.zIndex = "100";
  L.polyline(lines, { pane: "graticule", className: "graticule", interactive: false }).addTo(map);
}

/**
 * @param {L.Map} map
 * @param {Catalog} catalog
 */
function followLayers(map, catalog) {
  /** @type {Map<string, L.TileLayer>} */
  const drawn = new Map();
  watch(["layers", "active", "filter", "time", "style"], () => {
    const visible = visibleNames();
    for (const layer of catalog.layers) {
      const tiles = drawn.get(layer.name);
      if (!visible.includes(layer.name)) {
        tiles?.remove();
        drawn.delete(layer.name);
        continue;
      }
      const style = layer.name === state.active ? state.style : "";
      const template = tileTemplate(layer, { ...narrowing(layer), style });
      if (tiles) {
        tiles.setUrl(template);
        continue;
      }
      const zIndex = 1 + STACK.indexOf(layer.shape);
      const attribution = credit(layer.attribution);
      const added = L.tileLayer(template, { maxZoom: MAX_ZOOM, zIndex, attribution }).addTo(map);
      added.on("tileerror", () => showProblem(new Error(`Part of ${layer.title} did not load.`)));
      drawn.set(layer.name, added);
    }
  });
}

/**
 * @param {L.Map} map
 * @param {Catalog} catalog
 */
function followView(map, catalog) {
  const describe = () => {
    const { lat, lng } = map.getCenter().wrap();
    const digits = Math.ceil(map.getZoom() / 3) + 1;
    return `${map.getZoom()}/${lat.toFixed(digits)}/${lng.toFixed(digits)}`;
  };
  let shown = "";
  map.on("moveend", () => update({ map: (shown = describe()) }));
  watch(["map"], () => {
    if (shown && shown === state.map) return;
    const view = state.map.split("/").map(Number);
    if (view.length === 3 && view.every(Number.isFinite)) {
      map.setView([view[1], view[2]], view[0], { animate: false });
    } else {
      zoomTo(map, activeLayer(catalog));
    }
  });
}

/**
 * @param {Catalog} catalog
 * @returns {L.Map}
 */
export function startMap(catalog) {
  const element = find("div", "map");
  const map = L.map(element, { minZoom: 1, maxZoom: MAX_ZOOM, worldCopyJump: true });
  map.attributionControl.setPrefix("Leaflet");
  L.control.scale({ imperial: false }).addTo(map);
  followView(map, catalog);
  addGraticule(map);
  addBaseMap(map, catalog);
  followLayers(map, catalog);
  new ResizeObserver(() => map.invalidateSize()).observe(element);
  return map;
}

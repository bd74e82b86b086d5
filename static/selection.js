/** What is in view and passes the filter: its count, its table and its download. */

import { collectionAddress, getJson, newestOnly } from "./api.js";
import { find, formatCount, make, showProblem, valueElement } from "./dom.js";
import { viewBox } from "./map.js";
import { activeLayer, narrowing, state, update, watch } from "./state.js";

/** @import { Catalog, Feature, Layer, Query } from "./api.js" */

const TABLE_ROWS = 100;
const DOWNLOAD_LIMIT = 1e6;
const FORMATS = [
  { format: "json", label: "GeoJSON", ending: "geojson" },
  { format: "csv", label: "CSV", ending: "csv" },
  { format: "gpkg", label: "GeoPackage", ending: "gpkg" },
  { format: "fgb", label: "FlatGeobuf", ending: "fgb" },
  { format: "shp", label: "Shapefile", ending: "zip" },
];

/**
 * @param {Layer} layer
 * @param {L.Map} map
 * @returns {Query}
 */
export function selectionQuery(layer, map) {
  return { bbox: layer.extent ? viewBox(map) : "", ...narrowing(layer) };
}

/**
 * @param {Layer} layer
 * @param {Feature[]} features
 */
function showRows(layer, features) {
  const classes = layer.fields.map(({ type }) => (/integer|real/.test(type) ? "number" : "text"));
  const headings = layer.fields.map(({ name }, i) => make("th", { className: classes[i] }, name));
  const rows = features.map(({ id, properties }) => {
    const cells = layer.fields.map(({ name }) => valueElement("td", properties?.[name]));
    cells.forEach((cell, i) => cell.classList.add(classes[i]));
    const button = make("button", { className: "link", ariaLabel: `Feature ${id}` }, String(id));
    const onclick = () => update({ feature: `${layer.name}/${id}`, near: "" });
    return make("tr", { onclick }, make("td", {}, button), ...cells);
  });
  find("table", "table").replaceChildren(
    make("thead", {}, make("tr", {}, make("th", {}, "#"), ...headings)),
    make("tbody", {}, ...rows),
  );
}

/**
 * @param {Layer} layer
 * @param {Query} query
 * @param {number} count 0 offers nothing
 */
function offerDownload(layer, query, count) {
  const link = find("a", "download");
  const formats = find("select", "format");
  const tooMany = count > DOWNLOAD_LIMIT;
  find("p", "download-note").textContent = tooMany
    ? `Zoom in or filter to ${formatCount(DOWNLOAD_LIMIT)} features, or use meander export.`
    : "";
  formats.onchange = () => offerDownload(layer, query, count);
  if (tooMany || !count) return link.removeAttribute("href");

  const { format, ending } = FORMATS[formats.selectedIndex];
  link.href = collectionAddress(layer, "items", { ...query, limit: DOWNLOAD_LIMIT, f: format });
  link.download = `${layer.name}.${ending}`;
}

/**
 * @param {Layer} layer
 * @param {Query} query
 * @param {AbortSignal} signal
 */
async function showSelection(layer, query, signal) {
  const page = { ...query, limit: TABLE_ROWS, skipGeometry: "true" };
  const open = state.table === "open";
  const [{ count }, items] = await Promise.all([
    getJson(collectionAddress(layer, "stats", query), signal),
    open ? getJson(collectionAddress(layer, "items", page), signal) : { features: [] },
  ]);
  const share = `${formatCount(count)} of ${formatCount(layer.count)}`;
  find("span", "in-view").textContent = `${layer.title}: ${share} in view`;
  find("span", "table-note").textContent = !open
    ? "Show table"
    : count > TABLE_ROWS
      ? `First ${TABLE_ROWS}`
      : "";
  showRows(layer, items.features);
  offerDownload(layer, query, count);
  showProblem(null);
}

/**
 * The drawer under the map. Start it before the map, whose size it decides.
 * @param {Catalog} catalog
 */
export function startDrawer(catalog) {
  const toggle = find("button", "table-toggle");
  toggle.onclick = () => update({ table: state.table === "open" ? "closed" : "open" });
  watch(["active", "table"], () => {
    const layer = activeLayer(catalog);
    find("section", "drawer").hidden = !layer || layer.shape === "raster";
    find("div", "table-frame").hidden = state.table !== "open";
    toggle.ariaExpanded = String(state.table === "open");
  });
}

/**
 * @param {Catalog} catalog
 * @param {L.Map} map
 */
export function startSelection(catalog, map) {
  find("select", "format").append(...FORMATS.map(({ label }) => make("option", {}, label)));
  const nextSignal = newestOnly();
  let asked = "";
  const refresh = () => {
    const layer = activeLayer(catalog);
    if (!layer || layer.shape === "raster") return;
    const query = selectionQuery(layer, map);
    const asking = JSON.stringify([layer.name, query, state.table]);
    if (asking === asked) return;
    asked = asking;
    offerDownload(layer, query, 0);
    showSelection(layer, query, nextSignal()).catch(showProblem);
  };
  watch(["active", "filter", "time", "table"], refresh);
  map.on("moveend", refresh);
}

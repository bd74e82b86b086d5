/** The addresses of the active layer, to paste into other programs. */

import { collectionAddress, tileAddress } from "./api.js";
import { find, make } from "./dom.js";
import { selectionQuery } from "./selection.js";
import { activeLayer, narrowing } from "./state.js";

/** @import { Catalog, Layer } from "./api.js" */

/** @typedef {[label: string, text: string]} Address */

/**
 * @param {string} base
 * @param {Layer} layer
 * @returns {string}
 */
function mapLibreCode(base, layer) {
  const kinds = { raster: "raster", polygon: "fill", line: "line", point: "circle" };
  const type = kinds[layer.shape];
  const raster = layer.shape === "raster";
  const tiles = [`${base}/${tileAddress(layer, raster ? ".png" : ".mvt", narrowing(layer))}`];
  const source = raster ? { type, tiles, tileSize: 256 } : { type: "vector", tiles };
  const vector = { "source-layer": layer.name, paint: { [`${type}-color`]: layer.colour } };
  const drawn = { id: layer.name, type, source: layer.name, ...(raster ? {} : vector) };
  return (
    `map.addSource(${JSON.stringify(layer.name)}, ${JSON.stringify(source)});\n` +
    `map.addLayer(${JSON.stringify(drawn)});`
  );
}

/**
 * @param {string} base
 * @param {Layer} layer
 * @param {L.Map} map
 * @returns {Record<string, Address[]>}
 */
function addresses(base, layer, map) {
  const items = collectionAddress(layer, "items", { ...selectionQuery(layer, map), limit: 100 });
  /** @param {Address} address */
  const ifVector = (address) => (layer.shape === "raster" ? [] : [address]);
  return {
    QGIS: [
      ...ifVector(["Features: Layer › Add Layer › WFS, then New", `${base}/wfs`]),
      ["Maps: Layer › Add Layer › WMS/WMTS, then New", `${base}/wms`],
      ["XYZ tiles, also for Leaflet", `${base}/${tileAddress(layer, ".png", narrowing(layer))}`],
    ],
    MapLibre: [["Once the map has loaded", mapLibreCode(base, layer)]],
    curl: ifVector(["What is in view, as GeoJSON", `curl '${base}/${items}'`]),
  };
}

/**
 * @param {Address} address
 * @returns {Node[]}
 */
function addressElements([label, text]) {
  const code = make("pre", {}, text);
  const copy = make("button", { type: "button", ariaLabel: `Copy: ${label}` }, "Copy");
  copy.onclick = async () => {
    getSelection()?.selectAllChildren(code);
    try {
      await navigator.clipboard.writeText(text);
      copy.textContent = "Copied";
    } catch {
      // Pages on plain HTTP get no clipboard.
      copy.textContent = document.execCommand("copy") ? "Copied" : "Selected";
    }
  };
  return [make("p", { className: "note" }, label), make("div", { className: "row" }, code, copy)];
}

/**
 * @param {Catalog} catalog
 * @param {L.Map} map
 */
export function startConnect(catalog, map) {
  find("button", "connect-open").onclick = () => {
    const layer = activeLayer(catalog);
    if (!layer) return;
    const groups = Object.entries(addresses(catalog.url, layer, map))
      .filter(([, list]) => list.length)
      .flatMap(([program, list]) => [make("h3", {}, program), ...list.flatMap(addressElements)]);
    find("h2", "connect-title").textContent = `Use ${layer.title} elsewhere`;
    find("div", "addresses").replaceChildren(...groups);
    find("dialog", "connect").showModal();
  };
}

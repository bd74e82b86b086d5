/** The list of layers: which are drawn, and which one the tools apply to. */

import { find, formatCount, make } from "./dom.js";
import { topFirst } from "./map.js";
import { state, update, visibleNames, watch } from "./state.js";

/** @import { Catalog, Layer } from "./api.js" */

const SEARCH_FROM_LAYERS = 9;

/**
 * @param {Layer} layer
 * @param {boolean} visible
 * @returns {string} the state's `layers`
 */
function layersWith(layer, visible) {
  const others = visibleNames().filter((name) => name !== layer.name);
  return (visible ? [...others, layer.name] : others).join();
}

/**
 * @param {Layer} layer
 * @returns {HTMLLIElement}
 */
function layerItem(layer) {
  const shown = make("input", { type: "checkbox", ariaLabel: `Show ${layer.title}` });
  shown.onchange = () => update({ layers: layersWith(layer, shown.checked) });

  const swatch = make("span", { className: `swatch ${layer.shape}` });
  swatch.style.setProperty("--colour", layer.colour);
  const count = layer.shape === "raster" ? "raster" : formatCount(layer.count);
  const choose = make(
    "button",
    { type: "button", title: layer.name },
    swatch,
    make("span", { className: "name" }, layer.title),
    make("span", { className: "count" }, count),
  );
  choose.onclick = () => {
    const fresh = layer.name === state.active ? {} : { filter: "", time: "", style: "" };
    update({ active: layer.name, layers: layersWith(layer, true), ...fresh });
  };

  watch(["layers", "active"], () => {
    shown.checked = visibleNames().includes(layer.name);
    choose.ariaCurrent = String(layer.name === state.active);
  });
  return make("li", {}, shown, choose);
}

/** @param {Catalog} catalog */
export function startLayers(catalog) {
  const layers = topFirst(catalog.layers);
  const items = layers.map(layerItem);
  find("ul", "layers").replaceChildren(...items);
  find("p", "empty").hidden = layers.length > 0;

  const search = find("input", "search");
  search.hidden = layers.length < SEARCH_FROM_LAYERS;
  search.oninput = () => {
    const wanted = search.value.toLowerCase();
    layers.forEach(({ name, title }, i) => {
      items[i].hidden = !`${name} ${title}`.toLowerCase().includes(wanted);
    });
  };
}

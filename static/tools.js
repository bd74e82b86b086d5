/** The active layer's filter and style, and what a click does. */

import { collectionAddress, getJson, newestOnly } from "./api.js";
import { find, make } from "./dom.js";
import { zoomTo } from "./map.js";
import { activeLayer, state, update, watch } from "./state.js";

/** @import { Catalog, Layer } from "./api.js" */

/**
 * @param {Layer} layer
 * @returns {string} a filter that would work on it
 */
function exampleFilter({ fields }) {
  const plain = fields.filter(({ name }) => /^[a-z]\w*$/i.test(name));
  const number = plain.find(({ type }) => type === "integer" || type === "real");
  const text = plain.find(({ type }) => type === "text");
  if (number) return `${number.name} > 100`;
  return text ? `${text.name} LIKE 'A%'` : "";
}

/**
 * A filter takes effect only once the server has accepted it.
 * @param {Catalog} catalog
 */
function startFilter(catalog) {
  const input = find("input", "filter");
  const nextSignal = newestOnly();

  /** @param {string} message */
  const explain = (message) => {
    find("p", "filter-error").textContent = message;
    input.ariaInvalid = String(message !== "");
  };
  watch(["active", "filter"], () => {
    nextSignal();
    input.value = state.filter;
    explain("");
  });

  find("form", "filter-form").onsubmit = async (event) => {
    event.preventDefault();
    const layer = activeLayer(catalog);
    const filter = input.value.trim();
    const signal = nextSignal();
    if (!layer) return;
    try {
      await getJson(collectionAddress(layer, "stats", { filter, bbox: "0,0,0,0" }), signal);
      explain("");
      update({ filter });
    } catch (error) {
      if (!signal.aborted && error instanceof Error) explain(error.message);
    }
  };
}

function startClickChoice() {
  for (const click of ["feature", "nearest"]) {
    const radio = find("input", `click-${click}`);
    radio.onchange = () => update({ click });
    watch(["click"], () => (radio.checked = state.click === click));
  }
}

/**
 * @param {Catalog} catalog
 * @param {L.Map} map
 */
export function startTools(catalog, map) {
  const style = find("select", "style");
  style.onchange = () => update({ style: style.value });
  find("button", "zoom-to").onclick = () => zoomTo(map, activeLayer(catalog));

  watch(["active"], () => {
    const layer = activeLayer(catalog);
    find("section", "tools").hidden = !layer;
    if (!layer) return;
    find("h2", "active-title").textContent = layer.title;
    find("p", "abstract").textContent = layer.abstract;
    find("div", "vector-tools").hidden = layer.shape === "raster";
    find("input", "filter").placeholder = exampleFilter(layer);
    style.replaceChildren(
      ...layer.styles.map((name, i) => make("option", { value: i ? name : "" }, name)),
    );
  });
  watch(["active", "style"], () => (style.value = state.style));
  startFilter(catalog);
  startClickChoice();
}

/** Starts the viewer. Its parts know the state, not each other. */

import { getJson } from "./api.js";
import { startConnect } from "./connect.js";
import { startDetails } from "./details.js";
import { find, showProblem } from "./dom.js";
import { startLayers } from "./layers.js";
import { startMap } from "./map.js";
import { startDrawer, startSelection } from "./selection.js";
import { stateInUrl, update } from "./state.js";
import { startTime } from "./time.js";
import { startTools } from "./tools.js";

/** @import { Catalog } from "./api.js" */

const FIRST_LAYERS = 6;

/**
 * A link that names no layer opens on the first few, other than the base map.
 * @param {Catalog} catalog
 */
function readUrl({ layers, baseMap }) {
  const wanted = stateInUrl();
  const names = layers.map(({ name }) => name);
  const others = names.filter((name) => name !== baseMap);
  const first = (others.length ? others : names).slice(0, FIRST_LAYERS);
  if (!names.includes(wanted.active)) {
    const listed = wanted.layers.split(",").filter((name) => names.includes(name));
    wanted.layers = (listed.length ? listed : first).join();
    wanted.active = listed[0] ?? first[0] ?? "";
  }
  update(wanted);
}

/** @param {Catalog} catalog */
function startHeader({ title, user, canSignIn }) {
  document.title = find("h1", "title").textContent = title;
  find("span", "user").textContent = user;
  find("a", "sign-in").hidden = !canSignIn;

  const toggle = find("button", "panel-toggle");
  toggle.ariaExpanded = "false";
  toggle.onclick = () => {
    toggle.ariaExpanded = String(document.body.classList.toggle("panel-open"));
  };
}

async function start() {
  /** @type {Catalog} */
  const catalog = await getJson("viewer/catalog");
  readUrl(catalog);
  addEventListener("hashchange", () => readUrl(catalog));

  startHeader(catalog);
  startLayers(catalog);
  startTime(catalog);
  startDrawer(catalog);
  const map = startMap(catalog);
  for (const part of [startTools, startSelection, startDetails, startConnect]) part(catalog, map);
}

start().catch(showProblem);

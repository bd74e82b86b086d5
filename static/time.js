/** The time slider of a timed layer. A thumb at its end leaves that side open. */

import { find } from "./dom.js";
import { activeLayer, state, update, watch } from "./state.js";

/** @import { Catalog } from "./api.js" */

const STEPS = 500;
const OPEN = "..";
const DRAG_MILLISECONDS = 120;
const DAY_MILLISECONDS = 86400e3;

/** @param {Catalog} catalog */
export function startTime(catalog) {
  const from = find("input", "time-from");
  const to = find("input", "time-to");
  let [first, last] = [0, 0];
  let pending = 0;

  /** @param {HTMLInputElement} slider */
  const instantAt = (slider) => {
    const exact = first + ((last - first) * slider.valueAsNumber) / STEPS;
    const unit = last - first > STEPS * 2000 ? 1000 : 1;
    return new Date(Math.round(exact / unit) * unit).toISOString().replace(".000", "");
  };

  /** @param {number[]} exact times to show in place of those that the thumbs have snapped to */
  const showThumbs = (exact = []) => {
    const length = last - first > STEPS * DAY_MILLISECONDS ? "yyyy-mm-dd".length : 19;
    for (const [i, slider] of [from, to].entries()) {
      const instant = new Date(exact[i]).toJSON() ?? instantAt(slider);
      const text = instant.slice(0, length).replace("T", " ");
      find("output", `${slider.id}-text`).value = slider.ariaValueText = text;
      const share = `${(100 * slider.valueAsNumber) / STEPS}%`;
      slider.parentElement?.style.setProperty(slider === from ? "--from" : "--to", share);
    }
    from.classList.toggle("above", from.valueAsNumber > STEPS / 2);
  };

  const apply = () => {
    const start = from.valueAsNumber === 0 ? OPEN : instantAt(from);
    const end = to.valueAsNumber === STEPS ? OPEN : instantAt(to);
    update({ time: start === OPEN && end === OPEN ? "" : `${start}/${end}` });
  };

  for (const [slider, other] of [[from, to], [to, from]]) {
    slider.oninput = () => {
      if (from.valueAsNumber > to.valueAsNumber) other.value = slider.value;
      showThumbs();
      clearTimeout(pending);
      pending = setTimeout(apply, DRAG_MILLISECONDS);
    };
  }

  watch(["active", "time"], () => {
    clearTimeout(pending);
    [first, last] = activeLayer(catalog)?.time ?? [0, 0];
    find("fieldset", "time").hidden = first === last;
    const [start, end = NaN] = state.time.split("/").map((text) => Date.parse(text));
    from.value = String(Number.isNaN(start) ? 0 : (STEPS * (start - first)) / (last - first));
    to.value = String(Number.isNaN(end) ? STEPS : (STEPS * (end - first)) / (last - first));
    showThumbs([start, end]);
  });
}

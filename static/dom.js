/** Building the page. Text is always added as text, never parsed as markup. */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} id
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function find(tag, id) {
  const element = document.querySelector(`${tag}#${id}`);
  if (!element) throw new Error(`the page has no ${tag}#${id}`);
  return /** @type {HTMLElementTagNameMap[Tag]} */ (element);
}

/**
 * @param {"td" | "dd"} tag
 * @param {unknown} value an attribute's
 * @returns {HTMLElement}
 */
export function valueElement(tag, value) {
  if (value == null) return make(tag, { className: "null" }, "null");
  return make(tag, {}, typeof value === "object" ? JSON.stringify(value) : String(value));
}

/**
 * @param {number} count
 * @returns {string}
 */
export function formatCount(count) {
  return count.toLocaleString("en");
}

/**
 * Shows an error over the map, unless it only means that a newer request took over.
 * @param {unknown} error null to clear the last one
 */
export function showProblem(error) {
  if (error instanceof DOMException && error.name === "AbortError") return;
  find("p", "problem").textContent = error instanceof Error ? error.message : "";
}

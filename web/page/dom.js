// Text reaches the page through these alone, and so stays text.

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} [properties]
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/**
 * Shows a text, or hides its element if there is none.
 * @param {HTMLElement} element
 * @param {string | undefined} text
 */
export function say(element, text) {
  element.hidden = !text;
  if (element.textContent !== (text ?? "")) element.textContent = text ?? "";
}

/**
 * Replaces an element's children if they differ, which spares a selection.
 * @param {HTMLElement} element
 * @param {Element[]} children
 */
export function fill(element, children) {
  const same = children.length === element.children.length && children.every((child, i) => child.isEqualNode(element.children[i]));
  if (!same) element.replaceChildren(...children);
}

/**
 * @param {string[]} headings
 * @param {(Node | string)[][]} rows
 * @param {string[]} [classes] of the columns
 */
export function table(headings, rows, classes = []) {
  /** @param {"th" | "td"} tag @param {(Node | string)[]} cells */
  const row = (tag, cells) => make("tr", {}, ...cells.map((cell, i) => make(tag, { className: classes[i] ?? "" }, cell)));
  return make("table", {}, make("thead", {}, row("th", headings)), make("tbody", {}, ...rows.map((cells) => row("td", cells))));
}

/**
 * @param {"" | "warning" | "error"} kind
 * @param {string | undefined} text
 */
export const notice = (kind, text) => (text ? [make("p", { className: `notice ${kind}` }, text)] : []);

/**
 * @param {Maybe | undefined} value
 * @param {number} decimals
 * @param {string} [unit]
 */
export const figure = (value, decimals, unit = "") => (value == null ? "–" : value.toFixed(decimals).replace(/^-(?=[0.]*$)/, "").replace("-", "−") + unit);

// Builds elements from text alone, so that no name can become markup.

/** @typedef {Node | string | null | false | undefined} Child */
/** @typedef {Record<string, string | boolean | (() => void)>} Properties */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Properties} properties
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties = {}, ...children) {
  return fill(Object.assign(document.createElement(tag), properties), ...children);
}

/**
 * @template {Element} Parent
 * @param {Parent} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren(.../** @type {(Node | string)[]} */ (children.filter(Boolean)));
  return parent;
}

/**
 * @template {HTMLElement} [Kind=HTMLElement]
 * @param {string} id
 * @param {new () => Kind} [kind]
 */
export function byId(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof (kind ?? HTMLElement))) throw new Error(`The page has no ${id}.`);
  return /** @type {Kind} */ (found);
}

/** @param {string} label @param {() => void} onclick */
export function button(label, onclick, className = "") {
  return element("button", { type: "button", className, onclick }, label);
}

/** @param {Child[]} children */
export function buttons(...children) {
  return children.some(Boolean) && element("div", { className: "buttons" }, ...children);
}

/** A sentence whose dates are not broken at their hyphens. @param {string} text */
export function prose(text) {
  const parts = text.split(/(\d{4}-\d\d-\d\d)/);
  return parts.map((part, at) => (at % 2 ? element("time", {}, part) : part));
}

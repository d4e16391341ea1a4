// A view's keys, and the list of them that ? opens.

import { drawerTakesKeys, openDrawer } from "../panels/drawer.js";
import { table } from "../panels/forms.js";
import { button, h } from "./dom.js";
import { may } from "./roles.js";

/**
 * @typedef {object} Shortcut
 * @property {string} does
 * @property {Record<string, (event: KeyboardEvent) => unknown>} keys Letters in lower case.
 * @property {string[]} [shown] In the list, if not the keys themselves.
 * @property {boolean} [repeats] Whether it acts again while held down.
 * @property {import("./roles.js").Role} [role]
 */

/** @type {Record<string, string>} */
const KEY_NAMES = {
  ArrowLeft: "←",
  ArrowRight: "→",
  ArrowUp: "↑",
  ArrowDown: "↓",
  PageUp: "PgUp",
  PageDown: "PgDn",
  " ": "Space",
};
const TYPED_IN = "textarea, input:not([type=checkbox], [type=radio], [type=range])";
const CONTROLS = "button, summary, select, input";

// Someone who reached a control with Tab means to work it by key. After a click, nobody does.
let byTab = false;
addEventListener("keydown", ({ key }) => key === "Tab" && setByTab(true), { capture: true });
addEventListener("pointerdown", () => setByTab(false), { capture: true });

/** @param {boolean} value */
function setByTab(value) {
  byTab = value;
}

/** @type {(target: Element, key: string) => boolean} */
function belongsTo(target, key) {
  if (target.matches(TYPED_IN)) return true;
  if (!byTab || !target.matches(CONTROLS)) return false;
  return key === " " || (target.matches("select, input") && /^(Arrow|Page|Home|End)/.test(key));
}

/**
 * Gives the button that lists them.
 * @param {Shortcut[]} shortcuts
 * @param {AbortSignal} signal
 */
export function bindShortcuts(shortcuts, signal) {
  const allowed = () => all.filter(({ role }) => may(role ?? "display"));
  const list = () => openDrawer("Keys", signal, () => table(["Key", "Does"], allowed().map(row)));
  /** @type {Shortcut[]} */
  const all = [...shortcuts, { does: "This list. Esc closes it", keys: { "?": list } }];

  /** @param {KeyboardEvent} event */
  function onKey(event) {
    const { target } = event;
    const key = event.key?.length === 1 ? event.key.toLowerCase() : event.key;
    const shortcut = allowed().find(({ keys }) => Object.hasOwn(keys, key));
    // Many keyboards make [ and ] with AltGr, which Windows reports as Ctrl and Alt.
    const chord = event.metaKey || event.ctrlKey !== event.altKey;
    if (!shortcut || chord || event.defaultPrevented || drawerTakesKeys()) return;
    if (target instanceof Element && belongsTo(target, key)) return;
    event.preventDefault();
    // Or a menu would still take the letter, and a button the space.
    if (!byTab && target instanceof HTMLElement) target.blur();
    if (shortcut.repeats || !event.repeat) shortcut.keys[key](event);
  }
  addEventListener("keydown", onKey, { signal });
  return button("?", list, { class: "key-list", "aria-label": "List the keys", title: "Keys" });
}

/** @param {Shortcut} shortcut */
function row({ does, keys, shown }) {
  const names = Object.keys(keys).map(
    (key) => KEY_NAMES[key] ?? (key.length === 1 ? key.toUpperCase() : key),
  );
  return [(shown ?? names).map((name) => h("kbd", name)), does];
}

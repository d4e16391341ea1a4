// What the live and the stored EEG share: filling the window, and the display's keys.

import { button, h, setText } from "../core/dom.js";

/**
 * @import { Shortcut } from "../core/shortcuts.js"
 * @import { EegDisplay } from "../eeg/display.js"
 */

/**
 * Hides all but the EEG and whose it is. Alarms and banners still show.
 * @param {HTMLElement} page
 */
export function windowFiller(page) {
  const toggle = () => {
    const filled = page.classList.toggle("filled");
    setText(control, filled ? "Back to all" : "Fill window");
  };
  const control = button("Fill window", toggle, { "aria-keyshortcuts": "F" });
  /** @type {Shortcut} */
  const shortcut = { does: "The EEG fills the window, or back", keys: { f: toggle } };
  return { element: h(".actions", control), shortcut };
}

/**
 * @param {EegDisplay} display
 * @returns {Shortcut[]}
 */
export function displayShortcuts({ controls, montages }) {
  /** @type {(name: string, by: number) => () => void} */
  const step = (name, by) => () => controls.step(name, by);
  const digits = Array.from({ length: 9 }, (_, at) => [at + 1, () => montages.chooseAt(at)]);
  return [
    {
      does: "Larger or smaller traces",
      keys: { ArrowUp: step("sensitivity", -1), ArrowDown: step("sensitivity", 1) },
    },
    {
      does: "Fewer or more seconds on a page",
      keys: { "+": step("page", -1), "=": step("page", -1), "-": step("page", 1) },
      shown: ["+", "−"],
    },
    {
      does: "A montage, by its place in the menu",
      keys: Object.fromEntries(digits),
      shown: ["1 to 9"],
    },
  ];
}

// Hides a channel or changes its gain, from a menu on its label.

import { button, fill, h, setNote } from "../core/dom.js";

/**
 * @import { Row } from "../eeg/derivations.js"
 * @typedef {{ stay: string | null, hidden: Set<string>, gains: Map<string, number> }} Choices
 */

export const GAINS = [1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8, 16];

/** @type {(stay: string | null) => Choices} */
const fresh = (stay) => ({ stay, hidden: new Set(), gains: new Map() });

// They follow one stay from its bed to its review. The next patient must not inherit them.
let latest = fresh(null);

/** @param {number} gain */
export const gainInWords = (gain) => (gain >= 1 ? `×${gain}` : `÷${Number((1 / gain).toFixed(2))}`);

export class Adjustments {
  menu = h(".channel-menu", { role: "group", hidden: true });
  /** Says how many are hidden, for as long as any is. */
  reset = button("", () => this.clear(), { class: "adjusted", hidden: true });
  #choices;
  #onChange;

  /**
   * @param {string | null} stay
   * @param {() => void} onChange
   * @param {AbortSignal} signal
   */
  constructor(stay, onChange, signal) {
    if (stay && stay !== latest.stay) latest = fresh(stay);
    this.#choices = stay ? latest : fresh(null);
    this.#onChange = onChange;
    const close = (/** @type {Event} */ event) => {
      const inside = event.target instanceof Node && this.menu.contains(event.target);
      if (event instanceof KeyboardEvent ? event.key === "Escape" : !inside) {
        this.menu.hidden = true;
      }
    };
    addEventListener("pointerdown", close, { signal });
    addEventListener("keydown", close, { signal });
  }

  /** @param {Row[]} rows */
  apply(rows) {
    const { hidden, gains } = this.#choices;
    const shown = rows.filter(({ label }) => !hidden.has(label));
    const number = rows.length - shown.length;
    const changed = shown.some(({ label, gain }) => (gains.get(label) ?? gain) !== gain);
    setNote(this.reset, number ? `${number} hidden: show all` : changed && "Reset gains");
    return shown.map((row) => ({ ...row, gain: gains.get(row.label) ?? row.gain }));
  }

  clear() {
    this.#choices.hidden.clear();
    this.#choices.gains.clear();
    this.#onChange();
  }

  /**
   * @param {Row} row
   * @param {number} top Of its label, in pixels.
   */
  open({ label, gain }, top) {
    const { hidden, gains } = this.#choices;
    const scale = (/** @type {number} */ factor) => () => {
      const wanted = (gains.get(label) ?? gain) * factor;
      gains.set(label, Math.max(GAINS[0], Math.min(wanted, GAINS[GAINS.length - 1])));
      this.#onChange();
    };
    const hide = () => {
      hidden.add(label);
      this.menu.hidden = true;
      this.#onChange();
    };
    const larger = button("Larger", scale(2));
    fill(this.menu, h("b", label), larger, button("Smaller", scale(1 / 2)), button("Hide", hide));
    this.menu.ariaLabel = `Channel ${label}`;
    this.menu.style.top = `clamp(0px, ${top - 20}px, 100% - 54px)`;
    this.menu.hidden = false;
    larger.focus();
  }
}

// A few rows of a bed's live EEG, for its tile at the central station.

import { onResize } from "../core/canvas.js";
import { h, setNote } from "../core/dom.js";
import { buildMontage, describeSignals } from "../eeg/montage.js";
import { Paper } from "../eeg/paper.js";

/**
 * @import { Row } from "../eeg/derivations.js"
 * @import { Tracing } from "../eeg/tracing.js"
 */

const ROW_PX = 17;
// Mirror pairs, the most telling first, so that any number of them compares left with right.
const PAIRS = [
  ["F7-T7", "F8-T8"],
  ["C3-P3", "C4-P4"],
  ["T7-P7", "T8-P8"],
  ["F3-C3", "F4-C4"],
  ["P7-O1", "P8-O2"],
  ["Fp1-F7", "Fp2-F8"],
];

/**
 * @param {Row[]} rows
 * @param {number} room How many fit.
 */
function fewRows(rows, room) {
  const eeg = rows.filter(({ kind }) => kind === "eeg");
  const whole = PAIRS.filter((pair) => pair.every((name) => eeg.some((row) => row.label === name)));
  const names = whole.slice(0, Math.max(1, Math.floor(room / 2))).flat();
  const spread = Math.ceil(eeg.length / Math.max(1, room));
  const chosen = eeg.filter(({ label }, at) =>
    names.length && eeg.length > room ? names.includes(label) : at % spread === 0,
  );
  return chosen.map((row) => ({ ...row, chain: row.side }));
}

/** What `LiveEeg` needs of a display. */
export class TileDisplay {
  settings = { page: 5, sensitivity: 7, low: 1, high: 35, notch: 0 };
  longestPage = 5;
  /** @type {Tracing | null} */
  tracing = null;
  #paper = new Paper({ bare: true });
  #cover = h("p.cover", { hidden: true });
  element = this.#paper.element;
  /** @type {Record<string, string>} */
  #bad = {};
  #description;

  /**
   * @param {{ montages: object, positions: object }} description
   * @param {AbortSignal} signal
   */
  constructor(description, signal) {
    this.#description = description;
    this.element.append(this.#cover);
    onResize(this.element, () => this.#redraw(), signal);
  }

  /** @param {Record<string, string>} bad */
  markBad(bad) {
    if (JSON.stringify(bad) === JSON.stringify(this.#bad)) return;
    this.#bad = bad;
    this.#redraw();
  }

  /** @param {Tracing | null} tracing */
  setTracing(tracing) {
    this.tracing = tracing;
    this.#redraw();
  }

  /** @param {number} edge */
  scrollTo(edge) {
    this.#paper.scrollTo(edge);
  }

  /** @param {string} text */
  cover(text) {
    setNote(this.#cover, text);
    this.element.classList.toggle("covered", Boolean(text));
  }

  #redraw() {
    const { tracing, settings } = this;
    const signals = describeSignals(tracing?.channels ?? [], [], this.#description.positions);
    const { rows } = buildMontage("longitudinal", signals, this.#description, this.#bad);
    const room = Math.floor(this.element.clientHeight / ROW_PX);
    this.#paper.show({ tracing, rows: fewRows(rows, room), settings, marks: [] });
  }
}

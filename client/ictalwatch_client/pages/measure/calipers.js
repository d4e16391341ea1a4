// The cursor and the calipers on stored EEG. A click places the one, and a drag the other.

import { fill, h, setNote, svg } from "../core/dom.js";
import { figure } from "../core/words.js";
import { derive } from "../eeg/montage.js";

/**
 * @import { StoredEeg } from "../eeg/stored.js"
 * @typedef {{ label: string, start: number, end: number }} Selection A row, and a span of time.
 */

const DRAG_PX = 4;

/** Fires "change" when a drag has ended or the selection has gone, and "use" for a click too. */
export class Calipers extends EventTarget {
  /** @type {Selection | null} */
  selection = null;
  /** The row that was clicked to place the cursor, if it was placed so. @type {string | null} */
  clicked = null;
  /** Whether the selection is newer than the last click. */
  draggedLast = false;
  /** Whether a finger that is dragged measures, instead of turning the page. */
  byTouch = false;
  #lines = svg("svg.calipers", { "aria-hidden": "true" });
  #readout = h("p.caliper-readout", { role: "status", hidden: true });
  #eeg;

  /** @param {StoredEeg} eeg */
  constructor(eeg) {
    super();
    this.#eeg = eeg;
    const { surface } = eeg.display.paper;
    surface.append(this.#lines, this.#readout);
    surface.addEventListener("pointerdown", this.#press);
    eeg.addEventListener("cursor", () => {
      this.clicked = null;
      this.#draw();
    });
    eeg.display.addEventListener("draw", () => {
      if (this.selection && !this.selected) this.clear();
      this.#draw();
    });
  }

  /** The selected microvolts as they are drawn, filters and all. Null once they leave the page. */
  get selected() {
    const { tracing, paper } = this.#eeg.display;
    if (!this.selection || !tracing) return null;
    const { label, start, end } = this.selection;
    const row = paper.rows.findIndex((/** @type {{ label: string }} */ one) => one.label === label);
    const page = this.#eeg.span;
    if (row < 0 || start < page.start - 0.1 || end > page.end + 0.1) return null;
    const [first, last] = [start, end].map((time) => Math.round(tracing.indexOf(time)));
    /** @type {Float32Array} */
    const values = derive([paper.rows[row]], tracing, first, last + 1)[0];
    return { label, row, first, last, values, rate: Number(tracing.rate) };
  }

  clear() {
    this.selection = null;
    this.#draw();
    this.dispatchEvent(new Event("change"));
  }

  #press = (/** @type {PointerEvent} */ down) => {
    const { display } = this.#eeg;
    const { surface } = display.paper;
    if (down.button || !down.isPrimary) return;
    const measures = down.pointerType !== "touch" || this.byTouch;
    if (measures && down.pointerType === "touch") down.preventDefault();
    const box = surface.getBoundingClientRect();
    const timeAt = (/** @type {PointerEvent} */ { clientX }) => {
      const share = Math.max(0, Math.min(1, (clientX - box.left) / box.width));
      return this.#eeg.start + share * this.#eeg.length;
    };
    const [from, label] = [timeAt(down), this.#labelNear(down.clientY - box.top, timeAt(down))];
    const held = new AbortController();
    let dragged = false;
    const move = (/** @type {PointerEvent} */ event) => {
      dragged ||= Math.abs(event.clientX - down.clientX) >= DRAG_PX;
      if (!dragged || !measures || !label) return;
      const to = timeAt(event);
      this.selection = { label, start: Math.min(from, to), end: Math.max(from, to) };
      this.#draw();
    };
    const release = (/** @type {PointerEvent} */ event) => {
      held.abort();
      if (event.type === "pointercancel") return;
      move(event);
      if (dragged && !measures) return;
      this.draggedLast = dragged;
      if (!dragged) {
        this.#eeg.setCursor(from);
        this.clicked = label ?? null;
      }
      this.dispatchEvent(new Event("use"));
      this.dispatchEvent(new Event("change"));
    };
    surface.setPointerCapture(down.pointerId);
    surface.addEventListener("pointermove", move, held);
    surface.addEventListener("pointerup", release, held);
    surface.addEventListener("pointercancel", release, held);
  };

  /**
   * A spike may reach into the next row, so the trace counts for more than the baseline.
   * @type {(y: number, time: number) => string | undefined}
   */
  #labelNear = (y, time) => {
    const { tracing, paper } = this.#eeg.display;
    if (!tracing) return;
    const at = Math.round(tracing.indexOf(time));
    /** @type {Float32Array[]} */
    const samples = derive(paper.rows, tracing, at, at + 1);
    const distances = samples.map(([value], row) => {
      const yOf = paper.scaleOf(row);
      return Math.abs(yOf(value || 0) - y) + 0.6 * Math.abs(yOf(0) - y);
    });
    return paper.rows[distances.indexOf(Math.min(...distances))]?.label;
  };

  #draw() {
    const { cursor, start, length, display } = this.#eeg;
    const { selected } = this;
    if (cursor === null && !selected && !this.#lines.firstChild) return;
    const x = `${(100 * (Number(cursor) - start)) / length}%`;
    const line = cursor !== null && svg("line.cursor", { x1: x, x2: x, y1: 0, y2: "100%" });
    fill(this.#lines, line);
    setNote(this.#readout, selected && readingOf(selected));
    if (!selected) return;
    const { row, first, last, values } = selected;
    const yOf = display.paper.scaleOf(row);
    const [left, right] = [display.paper.xOf(first), display.paper.xOf(last)];
    const heights = [yOf(0), ...extremesOf(values).filter(Number.isFinite).map(yOf)];
    const [top, bottom] = [Math.min(...heights), Math.max(...heights)];
    const ends = [
      [left, values[0]],
      [right, values[values.length - 1]],
    ];
    this.#lines.append(
      svg("rect", { x: left, y: top, width: right - left, height: bottom - top }),
      ...ends.map(([cx, value]) => svg("circle", { cx, cy: yOf(value || 0), r: 3 })),
    );
    const { clientWidth } = display.paper.surface;
    const { offsetWidth, offsetHeight } = this.#readout;
    const above = top - offsetHeight - 6;
    this.#readout.style.left = `${Math.max(0, Math.min(left, clientWidth - offsetWidth))}px`;
    this.#readout.style.top = `${above > 0 ? above : bottom + 6}px`;
  }
}

/** NaN if any sample is missing. @param {Float32Array} values */
function extremesOf(values) {
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

/** @param {{ label: string, values: Float32Array, rate: number }} selected */
function readingOf({ label, values, rate }) {
  const length = (values.length - 1) / rate;
  const [lowest, highest] = extremesOf(values);
  const between = Math.abs(values[values.length - 1] - values[0]);
  return [
    label,
    `${Math.round(1000 * length)} ms`,
    `${figure(1 / length)} Hz`,
    `${figure(between)} µV end to end`,
    `${figure(highest - lowest)} µV peak to peak`,
  ].join(" · ");
}

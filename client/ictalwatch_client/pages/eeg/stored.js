// Pages through a stay's recorded EEG.

import { api, RequestFailed } from "../core/api.js";
import { button, h, setText } from "../core/dom.js";
import { onBeat } from "../core/pulse.js";
import { fullTime, monotonic, seconds } from "../core/time.js";
import { originLabel } from "../core/words.js";
import { EegDisplay } from "./display.js";
import { Tracing } from "./tracing.js";

// Fetched before the page, so that the filters have settled by its left edge.
const RUN_IN_S = 4;
const REFRESH_S = 3;
const NOTHING_STORED = "No EEG is stored for this time";

export class StoredEeg {
  /** The page's left edge. */
  start = null;
  /** The moment that the reader has clicked, or null. */
  cursor = null;
  #turn = 0;
  #due = Infinity;
  #position = h("p.position");

  /** `onMove` gets the page's span. `extraTools` go beside the paging buttons. */
  constructor(record, description, signal, { onMove, extraTools }) {
    Object.assign(this, { record, signal, onMove });
    const step = (label, name, amount) =>
      button(label, () => void this.move(amount()), { "aria-label": name, title: name });
    const tools = h(
      ".toolbar",
      step("«", "Previous page", () => -this.length),
      step("‹", "Back one second", () => -1),
      step("›", "Forward one second", () => 1),
      step("»", "Next page", () => this.length),
      this.#position,
      extraTools,
    );
    const onPageChange = () => this.show(this.cursor ? this.cursor - this.length / 2 : this.start);
    this.display = new EegDisplay(description, signal, { tools, onPageChange });
    this.element = this.display.element;
    this.display.watermark(originLabel(record.stay));
    this.display.paper.element.addEventListener("click", (event) => {
      const share = this.display.paper.shareAt(event);
      if (share >= 0) this.setCursor(this.start + share * this.length);
    });
    record.watch(() => this.#annotate(), signal);
    onBeat(() => monotonic() > this.#due && this.#load(), signal);
  }

  get length() {
    return this.display.settings.page;
  }

  get span() {
    return { start: this.start, end: this.start + this.length };
  }

  setCursor(time) {
    this.cursor = time;
    this.#annotate();
  }

  move(amount) {
    const { start, now } = this.record;
    const wanted = this.start + amount;
    if (amount < 0 ? wanted + this.length > start : wanted < now) this.show(wanted);
  }

  /** `length` changes the time base; "usual" goes back to the reader's own. */
  show(start, length) {
    if (length) this.display.controls.set("page", length);
    this.start = start;
    if (this.cursor < start || this.cursor > start + this.length) this.setCursor(null);
    setText(this.#position, `Recorded ${fullTime(start)}`);
    this.onMove(this.span);
    this.#load();
  }

  #annotate() {
    const { cursor, record } = this;
    const mark = { start: cursor, end: cursor, label: "Cursor", colour: "text" };
    this.display.annotate(record.stay.signals, {}, cursor ? [...record.marks, mark] : record.marks);
  }

  async #load() {
    const [turn, { start, end }] = [++this.#turn, this.span];
    const { display, record } = this;
    this.#due = Infinity;
    this.element.ariaBusy = "true";
    let frame = null;
    let problem = NOTHING_STORED;
    try {
      if (end > record.start && (record.bed || start < seconds(record.stay.recorded?.end))) {
        frame = await api.eeg(record.id, start - RUN_IN_S, end + 1, this.signal);
      }
    } catch (error) {
      if (!(error instanceof RequestFailed)) throw error;
      if (error.status !== 404) problem = `The EEG could not be loaded. ${error.message}`;
    }
    if (turn !== this.#turn) return;
    const tracing =
      frame && new Tracing(frame, frame.rows[0].length / frame.rate, display.settings);
    tracing?.push(frame);
    display.setTracing(tracing, tracing?.indexOf(end));
    display.cover(frame ? "" : problem);
    this.element.ariaBusy = null;
    const growing = record.bed && end > record.now - REFRESH_S;
    if (growing || problem !== NOTHING_STORED) this.#due = monotonic() + REFRESH_S;
  }
}

// Pages through a stay's recorded EEG.

import { api, RequestFailed } from "../core/api.js";
import { onBeat } from "../core/pulse.js";
import { monotonic, seconds } from "../core/time.js";
import { originLabel } from "../core/words.js";
import { Chunks, chunkLength } from "./chunks.js";
import { EegDisplay } from "./display.js";
import { Tracing } from "./tracing.js";

// Fetched before the page, so that the filters have settled by its left edge.
const RUN_IN_S = 4;
const REFRESH_S = 3;
// The EEG and the trends reach the disk a moment apart.
const UNSETTLED_S = 5;
const PAGES_AHEAD = 3;
const DELETED = "This stay's EEG has been deleted";
const NOTHING_STORED = "No EEG is stored for this time";

/** Fires "move" for each new page, "jump" if `show` asked for it, and "cursor". */
export class StoredEeg extends EventTarget {
  /** The page's left edge. */
  start = NaN;
  /** The moment that the reader has clicked, or null. */
  cursor = null;
  #turn = 0;
  #due = Infinity;
  #chunks;

  /** `slots` are the display's `tools`, `extras` and `beside`. */
  constructor(record, description, signal, slots) {
    super();
    this.record = record;
    this.signal = signal;
    const source = {
      fetch: (start, end) => this.#fetch(start, end),
      settled: () =>
        record.stay.file ? Infinity : seconds(record.stay.recorded?.end) - UNSETTLED_S,
      clock: monotonic,
    };
    this.#chunks = new Chunks(source, chunkLength(record.stay.signals.length * record.stay.rate));
    const onPageChange = () => this.show(this.cursor ? this.cursor - this.length / 2 : this.start);
    this.display = new EegDisplay(description, signal, { ...slots, stay: record.id, onPageChange });
    this.element = this.display.element;
    this.display.paper.still = true;
    this.display.watermark(record.stay.file ? "" : originLabel(record.stay));
    record.watch(() => this.display.annotate(record.stay.signals, {}, record.marks), signal);
    onBeat(() => monotonic() > this.#due && this.#load(), signal);
  }

  get length() {
    return this.display.settings.page;
  }

  get span() {
    return { start: this.start, end: this.start + this.length };
  }

  /** From the oldest EEG there is to the newest. */
  get extent() {
    const { stay, bed, start, now } = this.record;
    const end = Math.max(seconds(stay.recorded?.end), seconds(bed?.time));
    return { start: seconds(stay.recorded?.start) ?? start, end: end || now };
  }

  /** Whether the page that was last asked for has yet to be drawn. */
  get busy() {
    return Boolean(this.element.ariaBusy);
  }

  setCursor(time) {
    this.cursor = time;
    this.dispatchEvent(new Event("cursor"));
  }

  move(amount) {
    const { start, now } = this.record;
    const wanted = this.start + amount;
    if (amount < 0 ? wanted + this.length > start : wanted < now) this.show(wanted);
    else this.dispatchEvent(new Event("jump"));
  }

  /** `length` changes the time base; "usual" goes back to the reader's own. */
  show(start, length) {
    if (length) this.display.controls.set("page", length);
    const direction = start < this.start ? -1 : 1;
    this.dispatchEvent(new Event("jump"));
    this.#place(start);
    this.#load().then(() => this.readAhead(direction * PAGES_AHEAD));
  }

  /** Gives `{ start, frames, problem }` for `turnTo`, and changes nothing on the screen. */
  async fetchPage(start) {
    try {
      const frames = await this.#chunks.frames(start - RUN_IN_S, start + this.length + 1);
      return { start, frames, problem: null };
    } catch (error) {
      if (!(error instanceof RequestFailed)) throw error;
      return { start, frames: [], problem: `The EEG could not be loaded. ${error.message}` };
    }
  }

  /** Draws a fetched page at once. */
  turnTo(page) {
    this.#turn++;
    this.#place(page.start);
    this.#draw(page);
  }

  /** A negative number of `pages` reads backwards. */
  readAhead(pages) {
    const { start, end } = this.span;
    const far = (pages < 0 ? start - RUN_IN_S : end + 1) + pages * this.length;
    if (!this.signal.aborted) this.#chunks.readAhead(start, far);
  }

  #place(start) {
    this.start = start;
    if (this.cursor && (this.cursor < start || this.cursor > this.span.end)) this.setCursor(null);
    this.dispatchEvent(new Event("move"));
  }

  async #fetch(start, end) {
    const { record, extent } = this;
    if (end <= extent.start || start >= extent.end || !(record.bed || record.stay.recorded)) {
      return null;
    }
    try {
      return await api.eeg(record.id, start, end, this.signal);
    } catch (error) {
      if (error.status === 404) return null;
      throw error;
    }
  }

  async #load() {
    const turn = ++this.#turn;
    this.#due = Infinity;
    this.element.ariaBusy = "true";
    const page = await this.fetchPage(this.start);
    if (turn === this.#turn) this.#draw(page);
  }

  #draw({ frames, problem }) {
    const { display, record } = this;
    const { start, end } = this.span;
    const room = this.length + RUN_IN_S + 2;
    const tracing = frames.length ? new Tracing(frames[0], room, display.settings) : null;
    for (const frame of frames) tracing.push({ ...frame, gap: false });
    display.setTracing(tracing, tracing?.indexOf(end));
    const absent = record.seizures.eeg_deleted ? DELETED : NOTHING_STORED;
    display.cover(problem ?? (tracing?.end > start ? "" : absent));
    this.element.ariaBusy = null;
    this.element.dataset.start = start;
    const growing = !record.stay.discharged && end > this.extent.end - UNSETTLED_S;
    this.#due = growing || problem ? monotonic() + REFRESH_S : Infinity;
  }
}

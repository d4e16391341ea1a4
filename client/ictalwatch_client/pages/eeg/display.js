// Paper with its controls: what the live and the stored EEG share.

import { onResize } from "../core/canvas.js";
import { fill, h, setNote, whenChanged } from "../core/dom.js";
import { eegControls } from "./controls.js";
import { buildMontage, describeSignals } from "./montage.js";
import { Paper } from "./paper.js";

const MOST_ROWS = 40;
const ROWS_A_GROUP = 32;

export class EegDisplay {
  paper = new Paper();
  tracing = null;
  #signals = [];
  #bad = {};
  #marks = [];
  #edge = 0;
  #note = h("p.montage-note");
  #cover = h("p.cover", { hidden: true });
  #watermark = h("p.watermark", { "aria-hidden": "true", hidden: true });
  #group = h("select", { "aria-label": "Channels shown", onchange: () => this.redraw() });

  constructor(description, signal, { onPageChange, tools } = {}) {
    this.description = description;
    this.controls = eegControls((name) => {
      this.tracing?.setFilters(this.settings);
      this.redraw();
      if (name === "page") onPageChange?.();
    });
    this.settings = this.controls.settings;
    this.paper.element.append(this.#watermark, this.#cover);
    const toolbar = h(".toolbar", this.controls.fields, this.#group, this.#note);
    const parts = [toolbar, this.paper.element, tools];
    this.element = h("section.eeg.card", { "aria-label": "EEG" }, parts);
    onResize(this.paper.element, () => this.redraw(), signal);
  }

  /** What is known of the signals, which of them are bad, and the events to draw. */
  annotate = whenChanged((signals, bad, marks) => {
    [this.#signals, this.#bad, this.#marks] = [signals, bad, marks];
    this.redraw();
  });

  setTracing(tracing, edge = 0) {
    this.tracing = tracing;
    this.#edge = edge;
    this.redraw();
  }

  scrollTo(edge) {
    this.#edge = edge;
    this.paper.scrollTo(edge);
  }

  /** Words over the paper, for when it must not be taken at face value. */
  cover(text) {
    setNote(this.#cover, text);
    this.paper.element.classList.toggle("covered", Boolean(text));
  }

  watermark(text) {
    setNote(this.#watermark, text);
  }

  redraw() {
    const { tracing, settings, description } = this;
    const signals = describeSignals(tracing?.channels ?? [], this.#signals, description.positions);
    const { rows, note } = buildMontage(settings.montage, signals, description, this.#bad);
    setNote(this.#note, tracing && note);
    this.#offerGroups(rows.length);
    const first = this.#group.hidden ? 0 : this.#group.selectedIndex * ROWS_A_GROUP;
    const shown = this.#group.hidden ? rows : rows.slice(first, first + ROWS_A_GROUP);
    this.paper.show({ tracing, rows: shown, settings, marks: this.#marks });
    if (tracing) this.paper.scrollTo(this.#edge);
  }

  #offerGroups = whenChanged((total) => {
    this.#group.hidden = total <= MOST_ROWS;
    const options = Array.from({ length: Math.ceil(total / ROWS_A_GROUP) }, (_, group) => {
      const last = Math.min(total, (group + 1) * ROWS_A_GROUP);
      return h("option", `Channels ${group * ROWS_A_GROUP + 1}–${last} of ${total}`);
    });
    fill(this.#group, options);
  });
}

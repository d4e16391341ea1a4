// Paper with its controls: what the live and the stored EEG share.

import { onResize } from "../core/canvas.js";
import { button, fill, h, setNote, setText, whenChanged } from "../core/dom.js";
import { forClinicians } from "../core/roles.js";
import { Adjustments } from "../montages/adjustments.js";
import { MontageChooser } from "../montages/chooser.js";
import { openMontageEditor } from "../montages/editor.js";
import { withSoundAverage } from "./average.js";
import { eegControls, LONGEST_PAGE_S } from "./controls.js";
import { buildMontage, describeSignals } from "./montage.js";
import { Paper } from "./paper.js";

const MOST_ROWS = 40;
const ROWS_A_GROUP = 32;

/** Fires "draw" after each redrawing of the whole sheet. */
export class EegDisplay extends EventTarget {
  paper = new Paper({ onLabel: (row, top) => this.#adjustments.open(row, top) });
  longestPage = LONGEST_PAGE_S;
  tracing;
  /** The tracing's signals; the montage's rows; and those of them that are not hidden. */
  signals = [];
  allRows = [];
  rows = [];
  #adjustments;
  #signals = [];
  #bad = {};
  #marks = [];
  #edge = 0;
  #note = h("p.montage-note");
  #cover = h("p.cover", { hidden: true });
  #watermark = h("p.watermark", { "aria-hidden": "true", hidden: true });
  #group = h("select", {
    "aria-label": "Channels shown",
    hidden: true,
    onchange: () => this.redraw(),
  });

  constructor(description, signal, { stay = null, onPageChange, tools, extras, beside } = {}) {
    super();
    this.description = description;
    this.controls = eegControls((name) => {
      this.tracing?.setFilters(this.settings);
      this.redraw();
      if (name === "page") onPageChange?.();
    });
    this.settings = this.controls.settings;
    this.montages = new MontageChooser(() => this.redraw(), signal);
    this.#adjustments = new Adjustments(stay, () => this.redraw(), signal);
    this.paper.element.append(this.#watermark, this.#cover, this.#adjustments.menu);
    const about = { "aria-label": "Make or edit a montage", title: "Make or edit a montage" };
    const toolbar = h(
      ".toolbar",
      this.montages.fields,
      stay && forClinicians(button("Edit", () => this.#edit(signal), about)),
      this.controls.fields,
      this.#group,
      this.#adjustments.reset,
      this.#note,
      extras,
    );
    const parts = [toolbar, h(".paper-row", this.paper.element, beside), tools];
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
    if (tracing) {
      this.signals = signals;
      this.montages.offer(this.signals);
    }
    let made = buildMontage(this.montages.montage, signals, description, this.#bad);
    if (tracing && this.paper.still) {
      const [first, stop] = [this.#edge - settings.page * tracing.rate, this.#edge].map(Math.round);
      made = withSoundAverage(made, signals, (channel) => tracing.read(channel, first, stop));
    }
    const rows = this.#adjustments.apply(made.rows);
    [this.allRows, this.rows] = [made.rows, rows];
    setText(this.#note, tracing ? made.note : "");
    this.#note.title = this.#note.textContent;
    if (tracing) this.#offerGroups(rows.length);
    const first = this.#group.hidden ? 0 : this.#group.selectedIndex * ROWS_A_GROUP;
    const shown = this.#group.hidden ? rows : rows.slice(first, first + ROWS_A_GROUP);
    this.paper.show({ tracing, rows: shown, settings, marks: this.#marks });
    if (tracing) this.paper.scrollTo(this.#edge);
    this.dispatchEvent(new Event("draw"));
  }

  /** A stored montage keeps the rows that this patient's electrodes cannot make. */
  #edit(signal) {
    const { own } = this.montages;
    const shown = new Map(this.rows.map((row) => [row.derivation, row.gain]));
    const made = new Set(this.allRows.map(({ derivation }) => derivation));
    const rows = (own?.rows ?? [...made])
      .filter((one) => shown.has(one) || !made.has(one))
      .map((one) => ({ ...one, gain: shown.get(one) ?? one.gain }));
    const choose = (id) => {
      this.#adjustments.clear();
      this.montages.choose(id);
    };
    openMontageEditor(rows, own, this.signals, choose, signal);
  }

  #offerGroups = whenChanged((total) => {
    this.#group.hidden = total <= MOST_ROWS;
    const options = Array.from({ length: Math.ceil(total / ROWS_A_GROUP) }, (_, group) => {
      const last = Math.min(total, (group + 1) * ROWS_A_GROUP);
      return h("option", `Channels ${group * ROWS_A_GROUP + 1}–${last} of ${total}`);
    });
    const chosen = Math.max(0, this.#group.selectedIndex);
    fill(this.#group, options);
    this.#group.selectedIndex = Math.min(chosen, options.length - 1);
  });
}

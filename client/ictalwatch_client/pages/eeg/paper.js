// Draws EEG as on paper, negative up. When it scrolls, only the new columns are drawn.

import { layOutLabels, paintLabels, paintSpans } from "../annotations/marks.js";
import { COLOURS, fit, hatch, runs } from "../core/canvas.js";
import { button, h, whenChanged } from "../core/dom.js";
import { clockTime } from "../core/time.js";
import { gainInWords } from "../montages/adjustments.js";
import { derive } from "./montage.js";

// Above and below the rows, for events and the clock.
const MARGIN = 22;
// No trace is drawn over the times.
const CLOCK_HEIGHT = 17;
const CHAIN_GAP = 0.35;
// A screen's millimetres are unknown, so they are set by the rows' spacing. The bar is exact.
export const ROW_MM = 14;
const MOST_PX_PER_MM = 5;
export const ECG_UV_PER_MM = 150;
// In rows. Further than this, one wild channel would hide all the others.
export const REACH = 3;

export class Paper {
  #sheet = h("canvas.sheet", { role: "img", "aria-label": "EEG" });
  #labels = h("ol.channel-labels", { "aria-label": "Channels" });
  #bar = h(".scale-bar");
  #content = null;
  #layout = null;
  #edge = null;
  #placed = null;
  /** Whether it shows whole pages. An event that began earlier is then named at the left edge. */
  still = false;
  #margin;
  #onLabel;
  /** Over the sheet and of its size, for whatever is drawn on top. */
  surface = h(".sheet-box", this.#sheet, this.#bar);
  element = h(".paper", this.#labels, this.surface);

  /** A `bare` one has no clock. `onLabel` gets the row whose label was pressed, and its height. */
  constructor({ bare = false, onLabel } = {}) {
    this.#margin = bare ? 0 : MARGIN;
    this.#onLabel = onLabel;
  }

  /** `{ tracing, rows, settings, marks }`. Call it again after any of them changes, or the size. */
  show(content) {
    this.#content = content;
    this.#edge = null;
    const surface = fit(this.#sheet, { alpha: false });
    const { rows, settings } = content;
    let slots = 0;
    const places = rows.map((row, index) => {
      if (index && row.chain !== rows[index - 1].chain) slots += CHAIN_GAP;
      return slots++ + 0.5;
    });
    const spacing = (surface.height - 2 * this.#margin) / Math.max(1, slots);
    const perMm = Math.min(spacing / ROW_MM, MOST_PX_PER_MM);
    const middles = places.map((place) => this.#margin + place * spacing);
    this.#layout = { ...surface, spacing, perMm, middles, perS: surface.width / settings.page };
    const named = rows.map((row) => [row.label, row.side, row.kind, row.fault, row.gain]);
    this.#label(named, middles, this.#layout.perS, settings.sensitivity);
    surface.context.fillStyle = COLOURS.plot;
    surface.context.fillRect(0, 0, surface.width, surface.height);
  }

  /** Puts the sample with this index, which may be a fraction, at the right edge. */
  scrollTo(index) {
    const { context, width, height, ratio, perS } = this.#layout;
    if (!width || !height) return;
    // In whole device pixels, so that moving the old picture does not blur it.
    const edge = Math.floor((index / this.#content.tracing.rate) * perS * ratio);
    const shift = this.#edge === null ? Infinity : (edge - this.#edge) / ratio;
    if (shift === 0) return;
    this.#edge = edge;
    if (shift < 0 || shift >= width) return this.#paint(0);
    context.drawImage(this.#sheet, -shift, 0, width, height);
    this.#paint(width - shift);
  }

  /** The rows on the sheet, from the top. */
  get rows() {
    return this.#content.rows;
  }

  /** The sample under `x` pixels of the sheet. It may be a fraction. */
  indexAt(x) {
    const { width, ratio, perS } = this.#layout;
    return ((x + this.#edge / ratio - width) / perS) * this.#content.tracing.rate;
  }

  xOf(index) {
    const { width, ratio, perS } = this.#layout;
    return (index / this.#content.tracing.rate) * perS - (this.#edge / ratio - width);
  }

  /** Gives the height on the sheet at which that row draws so many microvolts. */
  scaleOf(index) {
    const { middles, perMm, spacing } = this.#layout;
    const { rows, settings } = this.#content;
    const { kind, fault, gain } = rows[index];
    // The ECG is the exception to negative up.
    const perUv = (gain * perMm) / (kind === "ecg" ? -ECG_UV_PER_MM : settings.sensitivity);
    const limit = fault ? spacing / 2 : REACH * spacing;
    return (value) => middles[index] + Math.max(-limit, Math.min(limit, value * perUv));
  }

  #label = whenChanged(() => {
    const { rows, settings } = this.#content;
    const { middles, perMm, perS, spacing } = this.#layout;
    const labels = rows.map((row, index) => {
      const { label, side, kind, fault, gain } = row;
      const title = fault ? `${label}: ${fault}` : label;
      const attributes = { "data-side": kind === "eeg" ? side : kind, title };
      const text = [fault && "✕ ", label, gain !== 1 && h("b", ` ${gainInWords(gain)}`)];
      const content = this.#onLabel ? button(text, () => this.#onLabel(row, middles[index])) : text;
      const item = h(fault ? "li.bad" : "li", attributes, content);
      item.style.top = `${middles[index]}px`;
      return item;
    });
    this.#labels.dataset.gains = rows.some(({ gain }) => gain !== 1);
    this.#labels.style.fontSize = `${Math.max(9, Math.min(13, spacing * 0.8))}px`;
    this.#labels.replaceChildren(...labels);
    const perUv = perMm / settings.sensitivity;
    const microvolts = [10, 20, 50, 100, 200, 500, 1000].find((uv) => uv * perUv >= 18) ?? 2000;
    this.#bar.style.height = `${microvolts * perUv}px`;
    this.#bar.style.width = `${perS}px`;
    this.#bar.replaceChildren(h("span", `${microvolts} µV, 1 s`));
    this.#bar.hidden = !rows.length || !this.#margin;
  });

  #paint(left) {
    const { context, width, height, ratio, perS } = this.#layout;
    const { tracing } = this.#content;
    const scrolled = this.#edge / ratio - width;
    const perSample = perS / tracing.rate;
    const xOf = (index) => index * perSample - scrolled;
    const indexAt = (x) => (x + scrolled) / perSample;
    const frame = {
      left,
      scrolled,
      perSample,
      xOf,
      xOfTime: (time) => xOf(tracing.indexOf(time)),
      timeAt: (x) => tracing.timeOf(indexAt(x)),
      first: Math.floor(indexAt(left - 2)) - 1,
      stop: Math.ceil(indexAt(width + 2)) + 1,
    };
    context.save();
    context.beginPath();
    context.rect(left, 0, width - left, height);
    context.clip();
    context.fillStyle = COLOURS.plot;
    context.fillRect(left, 0, width - left, height);
    this.#paintClock(frame);
    this.#paintGaps(frame);
    const { marks, rows } = this.#content;
    const labels = rows.map(({ label }) => label);
    if (!left) this.#placed = layOutLabels(this.#layout, marks, frame.timeAt(0), this.still);
    paintSpans(this.#layout, marks, labels, frame.xOfTime, this.#margin);
    context.save();
    context.beginPath();
    context.rect(0, 0, width, height - Math.min(this.#margin, CLOCK_HEIGHT));
    context.clip();
    this.#paintRows(frame);
    context.restore();
    paintLabels(this.#layout, this.#placed, frame.xOfTime);
    context.restore();
  }

  #paintClock({ left, xOfTime, timeAt }) {
    const { context, width, height, perS } = this.#layout;
    const margin = this.#margin;
    const every = [1, 2, 5, 10, 20].find((step) => step * perS >= 75) ?? 30;
    for (let second = Math.floor(timeAt(left - 70)); second <= timeAt(width + 1); second++) {
      const x = Math.round(xOfTime(second));
      const named = second % every === 0;
      context.fillStyle = COLOURS.grid;
      const foot = height - (named ? 4 : margin);
      if (named || perS > 12) context.fillRect(x, margin, 1, foot - margin);
      context.fillStyle = COLOURS.muted;
      if (named && margin) context.fillText(clockTime(second), x + 4, height - 6);
    }
  }

  #paintGaps({ first, stop, xOf, scrolled }) {
    const { context, height } = this.#layout;
    for (const [from, to] of runs(first, stop, (at) => this.#content.tracing.isMissing(at))) {
      const size = Math.max(2, xOf(to) - xOf(from));
      hatch(context, xOf(from), this.#margin, size, height - 2 * this.#margin, scrolled);
    }
  }

  #paintRows({ first, stop, xOf, perSample }) {
    const { context, ratio } = this.#layout;
    const { tracing, rows } = this.#content;
    // One device pixel wide: thicker lines cost many times more without a graphics card.
    context.lineWidth = ratio < 2 ? 1 / ratio : 1;
    context.lineJoin = "bevel";
    derive(rows, tracing, first, stop).forEach((values, index) => {
      const { kind, side, fault } = rows[index];
      const yOf = this.scaleOf(index);
      context.strokeStyle = kind === "ecg" ? COLOURS.calm : (COLOURS[side] ?? COLOURS.midline);
      context.globalAlpha = fault ? 0.4 : 1;
      context.beginPath();
      trace(context, values, first, xOf, yOf, Math.floor(1 / (perSample * ratio)));
      context.stroke();
    });
  }
}

/** Where many samples share a pixel only their extremes are drawn, so no spike is lost. */
function trace(context, values, first, xOf, yOf, perPixel) {
  const group = perPixel > 2 ? perPixel : 1;
  let down = false;
  // Groups begin at multiples of their size, so that columns drawn apart still join.
  for (let at = (group - (first % group)) % group; at < values.length; at += group) {
    let low = values[at];
    let high = low;
    for (let next = at + 1; next < Math.min(at + group, values.length); next++) {
      if (values[next] < low) low = values[next];
      else if (values[next] > high) high = values[next];
    }
    if (Number.isNaN(low)) {
      down = false;
      continue;
    }
    const x = xOf(first + at);
    const [one, other] = values[at] - low < high - values[at] ? [low, high] : [high, low];
    if (down) context.lineTo(x, yOf(one));
    else context.moveTo(x, yOf(one));
    if (high > low) context.lineTo(x, yOf(other));
    down = true;
  }
}

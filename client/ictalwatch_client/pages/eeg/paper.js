// Draws EEG as on paper, negative up. When it scrolls, only the new columns are drawn.

import { COLOURS, fit, hatch, runs } from "../core/canvas.js";
import { h } from "../core/dom.js";
import { clockTime } from "../core/time.js";
import { derive } from "./montage.js";

const TOP = 22;
const BOTTOM = 22;
const CHAIN_GAP = 0.35;
// A screen's millimetres are unknown, so they are set by the rows' spacing. The bar is exact.
const ROW_MM = 14;
const MOST_PX_PER_MM = 5;
const ECG_UV_PER_MM = 150;
// In rows. Further than this, one wild channel would hide all the others.
const REACH = 3;
const LABEL_ROOM = 260;

export class Paper {
  #sheet = h("canvas.sheet", { role: "img", "aria-label": "EEG" });
  #labels = h("ol.channel-labels", { "aria-label": "Channels" });
  #bar = h(".scale-bar");
  #content = null;
  #layout = null;
  #edge = null;
  element = h(".paper", this.#labels, h(".sheet-box", this.#sheet, this.#bar));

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
    const spacing = (surface.height - TOP - BOTTOM) / Math.max(1, slots);
    const perMm = Math.min(spacing / ROW_MM, MOST_PX_PER_MM);
    const middles = places.map((place) => TOP + place * spacing);
    this.#layout = { ...surface, spacing, perMm, middles, perS: surface.width / settings.page };
    this.#label();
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

  /** How far across the sheet a pointer is, from 0 to 1. */
  shareAt({ clientX }) {
    const { left, width } = this.#sheet.getBoundingClientRect();
    return (clientX - left) / width;
  }

  #label() {
    const { rows, settings } = this.#content;
    const { middles, perMm, perS, spacing } = this.#layout;
    const labels = rows.map(({ label, side, kind, fault }, index) => {
      const title = fault ? `${label}: ${fault}` : label;
      const attributes = { "data-side": kind === "eeg" ? side : kind, title };
      const item = h(fault ? "li.bad" : "li", attributes, fault ? `✕ ${label}` : label);
      item.style.top = `${middles[index]}px`;
      return item;
    });
    this.#labels.style.fontSize = `${Math.max(9, Math.min(13, spacing * 0.8))}px`;
    this.#labels.replaceChildren(...labels);
    const perUv = perMm / settings.sensitivity;
    const microvolts = [10, 20, 50, 100, 200, 500, 1000].find((uv) => uv * perUv >= 18) ?? 2000;
    this.#bar.style.height = `${microvolts * perUv}px`;
    this.#bar.style.width = `${perS}px`;
    this.#bar.replaceChildren(h("span", `${microvolts} µV, 1 s`));
    this.#bar.hidden = !rows.length;
  }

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
    this.#paintMarks(frame);
    this.#paintRows(frame);
    context.restore();
  }

  #paintClock({ left, xOfTime, timeAt }) {
    const { context, width, height, perS } = this.#layout;
    const every = [1, 2, 5, 10, 20].find((step) => step * perS >= 75) ?? 30;
    for (let second = Math.floor(timeAt(left - 70)); second <= timeAt(width + 1); second++) {
      const x = Math.round(xOfTime(second));
      const named = second % every === 0;
      context.fillStyle = COLOURS.grid;
      if (named || perS > 12) context.fillRect(x, TOP, 1, height - TOP - (named ? 4 : BOTTOM));
      context.fillStyle = COLOURS.muted;
      if (named) context.fillText(clockTime(second), x + 4, height - 6);
    }
  }

  #paintGaps({ first, stop, xOf, scrolled }) {
    const { context, height } = this.#layout;
    for (const [from, to] of runs(first, stop, (at) => this.#content.tracing.isMissing(at))) {
      const size = Math.max(2, xOf(to) - xOf(from));
      hatch(context, xOf(from), TOP, size, height - TOP - BOTTOM, scrolled);
    }
  }

  #paintMarks({ left, xOfTime }) {
    const { context, width, height } = this.#layout;
    for (const { start, end, label, colour } of this.#content.marks) {
      const x = Math.round(xOfTime(start));
      const until = Math.min(width, xOfTime(end));
      if (x > width || Math.max(until, x + LABEL_ROOM) < left) continue;
      context.fillStyle = COLOURS[colour];
      if (until > x) context.fillRect(Math.max(x, -1), TOP - 4, until - Math.max(x, -1), 3);
      context.fillRect(x, 2, 1, height - BOTTOM - 2);
      const size = Math.min(context.measureText(label).width, LABEL_ROOM - 12);
      context.fillRect(x, 2, size + 10, 15);
      context.fillStyle = COLOURS.plot;
      context.fillText(label, x + 5, 13, size);
    }
  }

  #paintRows({ first, stop, xOf, perSample }) {
    const { context, middles, perMm, spacing, ratio } = this.#layout;
    const { tracing, rows, settings } = this.#content;
    const reach = REACH * spacing;
    // One device pixel wide: thicker lines cost many times more without a graphics card.
    context.lineWidth = ratio < 2 ? 1 / ratio : 1;
    context.lineJoin = "bevel";
    derive(rows, tracing, first, stop).forEach((values, index) => {
      const { kind, side, fault } = rows[index];
      // The ECG is the exception to negative up.
      const gain = perMm / (kind === "ecg" ? -ECG_UV_PER_MM : settings.sensitivity);
      const limit = fault ? spacing / 2 : reach;
      const yOf = (value) => middles[index] + Math.max(-limit, Math.min(limit, value * gain));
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

// Draws events and alarms on the EEG: bars and boxes under the traces, and labels over them.

import { COLOURS } from "../core/canvas.js";
import { COUNT_WIDTH, placeLabels, shortened } from "./labels.js";

/**
 * @typedef {object} Mark
 * @property {number} start
 * @property {number} end
 * @property {string} label
 * @property {string} colour
 * @property {number} rank 0 for an alarm, 1 for what a person entered, 2 for the rest.
 * @property {string[]} [channels]
 * @property {boolean} [summary]
 *
 * @typedef {object} Sheet
 * @property {CanvasRenderingContext2D} context
 * @property {number} width
 * @property {number} height
 * @property {number} spacing Between rows.
 * @property {number[]} middles Of the rows.
 * @property {number} perS
 *
 * @typedef {(time: number) => number} Place
 */

const LANES = 3;
const [LANE_HEIGHT, CHIP_HEIGHT, PADDING] = [17, 15, 5];
const WIDEST = 250;
const INSTANT_BOX = 14;

/**
 * The rows with those labels. In another montage, the rows that share most of their electrodes.
 * @param {string[]} channels
 * @param {string[]} labels
 */
export function rowsOf(channels, labels) {
  const places = channels.flatMap((channel) => {
    if (labels.includes(channel)) return [labels.indexOf(channel)];
    const ends = channel.split("-").filter((end) => !labels.every((one) => has(one, end)));
    return labels.flatMap((label, place) => (ends.some((end) => has(label, end)) ? [place] : []));
  });
  return [...new Set(places)];
}

/** @type {(label: string, electrode: string) => boolean} */
const has = (label, electrode) => label.split("-").includes(electrode);

/**
 * Paper that scrolls draws a label a few columns at a time, so its place is settled beforehand.
 * @param {Sheet} sheet
 * @param {Mark[]} marks
 * @param {number} start The time at the left edge.
 * @param {boolean} still Whether labels must lie within this one page.
 */
export function layOutLabels({ context, width, perS }, marks, start, still) {
  const labels = marks.flatMap((mark) => {
    const [x, until] = [(mark.start - start) * perS, (mark.end - start) * perS];
    if (still ? x > width || until < 0 : x < -WIDEST - 2 * PADDING) return [];
    const { text, width: inner } = shortened(context, mark.label, Math.min(WIDEST, 0.6 * width));
    const size = inner + 2 * PADDING;
    const at = still ? Math.max(0, Math.min(x, width - size)) : x;
    return [{ x: at, width: size, rank: mark.rank, text, colour: mark.colour }];
  });
  return { start, ...placeLabels(labels, LANES, still ? width : undefined) };
}

/**
 * @param {Sheet} sheet
 * @param {ReturnType<typeof layOutLabels>} labels
 * @param {Place} xOf
 */
export function paintLabels({ context, width }, { start, placed, counts }, xOf) {
  const shift = xOf(start);
  const chips = counts.map(({ x, count }) => {
    return { x, width: COUNT_WIDTH, lane: LANES, text: `+${count}`, colour: "muted" };
  });
  for (const label of [...placed, ...chips]) {
    const [x, y] = [Math.round(label.x + shift), 2 + label.lane * LANE_HEIGHT];
    if (x > width) continue;
    context.fillStyle = COLOURS[label.colour];
    context.fillRect(x, y, label.width, CHIP_HEIGHT);
    context.fillStyle = COLOURS.plot;
    context.fillText(label.text, x + PADDING, y + 11, label.width - 2 * PADDING);
  }
}

/**
 * @param {Sheet} sheet
 * @param {Mark[]} marks
 * @param {string[]} labels Of the rows.
 * @param {Place} xOf
 * @param {number} margin Above and below the rows.
 */
export function paintSpans(
  { context, width, height, middles, spacing },
  marks,
  labels,
  xOf,
  margin,
) {
  for (const { start, end, colour, summary, channels = [], rank } of marks) {
    const [x, until] = [Math.round(xOf(start)), Math.round(Math.min(width + 2, xOf(end)))];
    if (x > width + INSTANT_BOX || until < -INSTANT_BOX) continue;
    const from = Math.max(x, -2);
    context.fillStyle = context.strokeStyle = COLOURS[colour];
    // An alarm's bar runs above the rows and any other below, so a long span hides no seizure.
    const top = summary ? 0 : rank ? height - margin + 1 : margin - 4;
    if (until > x) context.fillRect(from, top, until - from, summary ? 1 : 3);
    const rows = rowsOf(channels, labels);
    context.globalAlpha = rows.length ? 0.35 : 1;
    context.fillRect(x, 2, 1, height - margin + 2);
    context.globalAlpha = 0.2;
    const wider = Math.max(0, INSTANT_BOX - (until - x)) / 2;
    for (const row of rows) {
      const left = Math.max(x - wider, -2);
      context.fillRect(left, middles[row] - spacing / 2, until + wider - left, spacing);
    }
    context.globalAlpha = 1;
  }
}

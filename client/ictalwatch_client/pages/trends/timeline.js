// The strips above and below the trends: events with the time not analysed, and the clock.

import { placeLabels, shortened } from "../annotations/labels.js";
import { COLOURS, hatch, runs } from "../core/canvas.js";
import { clockTime, day, hourMinute, utcOffset } from "../core/time.js";

const STEPS_S = [10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 21_600, 43_200];
const NARROWEST_MARK = 4;
const WIDEST_LABEL = 200;
const MOST_NAMED = 200;

export function ticksOf({ start, end }, width) {
  const step = STEPS_S.find((one) => (one / (end - start)) * width >= 80) ?? STEPS_S.at(-1);
  const offset = utcOffset(start);
  const ticks = [];
  for (let time = Math.ceil((start + offset) / step) * step - offset; time < end; time += step) {
    const text = step < 60 ? clockTime(time) : hourMinute(time);
    ticks.push({ time, text: text === "00:00" ? day(time) : text });
  }
  return ticks;
}

export function drawClock({ context, width, xOf }, ticks) {
  context.fillStyle = COLOURS.muted;
  context.textAlign = "center";
  for (const { time, text } of ticks) {
    if (xOf(time) > 24 && xOf(time) < width - 24) context.fillText(text, xOf(time), 14);
  }
}

/** Hatches the bins that were not analysed, up to the time of which the archive can tell. */
export function drawUnanalysed({ context, height, xOfBin }, analysed, known) {
  const stop = Math.min(analysed.length, known);
  for (const [first, end] of runs(0, stop, (bin) => analysed[bin] < 0.5)) {
    hatch(context, xOfBin(first), 0, xOfBin(end) - xOfBin(first), height);
  }
}

export function drawMarks({ context, width, height, xOf }, marks, now) {
  const shown = marks
    .map((mark) => ({ ...mark, x: xOf(mark.start), until: xOf(Math.min(mark.end, now)) }))
    .filter(({ x, until }) => until >= 0 && x <= width);
  const labels = [];
  // Alarms are drawn last, and a long annotation as a thin bar, so that none hides a seizure.
  for (const { x, until, label, colour, rank } of shown.sort((a, b) => b.rank - a.rank)) {
    const left = Math.min(Math.max(0, x), width - NARROWEST_MARK);
    const size = Math.max(NARROWEST_MARK, until - left);
    context.fillStyle = COLOURS[colour];
    if (rank) context.fillRect(left, height - 5, size, 3);
    context.fillRect(left, 3, rank ? 2 : size, height - 6);
    if (shown.length > MOST_NAMED && rank) continue;
    const { text, width: needed } = shortened(context, label, WIDEST_LABEL);
    const inside = !rank && size >= needed + 10;
    const at = inside ? left + 5 : left + (rank ? 2 : size) + 4;
    labels.push({ x: at, width: needed, rank, text, colour: inside ? "plot" : colour, inside });
  }
  const covers = (label) => (mark) =>
    (mark.rank ? mark.x : mark.until) > label.x && mark.x < label.x + label.width;
  const free = labels.filter(
    (one) => one.x + one.width <= width && (one.inside || !shown.some(covers(one))),
  );
  for (const { x, text, colour } of placeLabels(free, 1).placed) {
    context.fillStyle = COLOURS[colour];
    context.fillText(text, x, height / 2 + 3);
  }
}

/** Alarms and bedside events, faintly, through a trend. */
export function drawMarkLines({ context, height, xOf }, marks, now) {
  for (const { start, end, colour, summary, rank, bedside } of marks) {
    if (summary || (rank && !bedside)) continue;
    const size = xOf(Math.min(end, now)) - xOf(start);
    context.fillStyle = COLOURS[colour];
    context.globalAlpha = size > 2 ? 0.12 : 0.6;
    context.fillRect(xOf(start), 0, Math.max(1, size), height);
  }
  context.globalAlpha = 1;
}

// The strips above and below the trends: events with the time not analysed, and the clock.

import { COLOURS, hatch, runs } from "../core/canvas.js";
import { clockTime, day, hourMinute, utcOffset } from "../core/time.js";

const STEPS_S = [10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 21_600, 43_200];
const NARROWEST_MARK = 4;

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
  shown.forEach(({ x, until, label, colour }, index) => {
    const left = Math.min(Math.max(0, x), width - NARROWEST_MARK);
    const size = Math.max(NARROWEST_MARK, until - left);
    context.fillStyle = COLOURS[colour];
    context.fillRect(left, 3, size, height - 6);
    const needed = context.measureText(label).width + 10;
    const room = (shown[index + 1]?.x ?? width) - left;
    if (Math.min(size, room) >= needed) {
      context.fillStyle = COLOURS.plot;
      context.fillText(label, left + 5, height / 2 + 4);
    } else if (room - size >= needed) {
      context.fillText(label, left + size + 4, height / 2 + 4);
    }
  });
}

/** The same marks, faintly, through a trend. */
export function drawMarkLines({ context, height, xOf }, marks, now) {
  for (const { start, end, colour, summary } of marks) {
    if (summary) continue;
    const size = xOf(Math.min(end, now)) - xOf(start);
    context.fillStyle = COLOURS[colour];
    context.globalAlpha = size > 2 ? 0.12 : 0.6;
    context.fillRect(xOf(start), 0, Math.max(1, size), height);
  }
  context.globalAlpha = 1;
}

// Draws a measure's bins. The extremes are always drawn, so a brief seizure survives any zoom.

import { COLOURS, likelihoodColour, runs } from "../core/canvas.js";
import { figure } from "../core/words.js";

const MARGIN = 4;

export const sideColour = (side) => COLOURS[side] ?? COLOURS.midline;

/** `plot` has `context`, `width`, `height` and `xOfBin`; `series` goes by side. */
export function drawMeasure(plot, trend, series, thresholds, target) {
  const { context, height } = plot;
  const scale = trend.style === "envelope" ? AEEG_SCALE : linearScale(trend, series, thresholds);
  const yOf = (value) => {
    const share = Math.max(0, Math.min(1, scale.share(value)));
    return height - MARGIN - share * (height - 2 * MARGIN);
  };
  if (target) {
    context.fillStyle = COLOURS.calm;
    context.globalAlpha = 0.18;
    context.fillRect(0, yOf(target.high), plot.width, yOf(target.low) - yOf(target.high));
    context.globalAlpha = 1;
  }
  context.fillStyle = COLOURS.grid;
  for (const tick of scale.ticks) context.fillRect(0, Math.round(yOf(tick)), plot.width, 1);
  for (const [side, values] of Object.entries(series)) {
    const shape = {
      ...plot,
      yOf,
      known: runs(0, values.mean.length, (at) => values.mean[at] != null),
    };
    (PAINTERS[trend.style] ?? PAINTERS.lines)(shape, values, sideColour(side));
  }
  for (const threshold of thresholds) {
    // The two ends of a target lie too close for a label each.
    const label = { [target?.low]: "target", [target?.high]: "" }[threshold.value];
    drawThreshold(plot, { ...threshold, label: label ?? threshold.label }, yOf(threshold.value));
  }
  context.fillStyle = COLOURS.muted;
  for (const tick of height > 60 ? scale.ticks : [scale.ticks[0], scale.ticks.at(-1)]) {
    const text = trend.style === "peaks" ? `${100 * tick}%` : String(Number(figure(tick)));
    context.fillText(text, 4, Math.max(12, Math.min(height - 4, yOf(tick) + 4)));
  }
}

// Linear to 10 µV and logarithmic to 100, as aEEG is always read.
const AEEG_SCALE = {
  share: (value) => (value <= 10 ? value / 20 : Math.log10(value) / 2),
  ticks: [0, 10, 100],
};

/** Lines fill their row, within the measure's usual axis unless the values leave it. */
function linearScale({ low, high, style, unit }, series, thresholds) {
  const means = Object.values(series).flatMap(({ mean }) => mean.filter((one) => one != null));
  if (["lines", "bands"].includes(style) && unit !== "%" && means.length) {
    const values = [...means, ...thresholds.map(({ value }) => value)];
    const step = 10 ** Math.floor(Math.log10((high - low) / 5));
    const [least, most] = [Math.min(...values), Math.max(...values)];
    // Never under half the usual axis, or mere noise would look like an event.
    const pad = Math.max(step / 2, ((high - low) / 2 - (most - least)) / 2);
    const floor = least < 0 ? -Infinity : 0;
    low = Math.max(floor, Math.floor((least - pad) / step) * step);
    high = Math.ceil((most + pad) / step) * step;
  }
  return { share: (value) => (value - low) / (high - low), ticks: [low, (low + high) / 2, high] };
}

const PAINTERS = {
  lines(shape, { min, mean, max }, colour) {
    band(shape, min, max, colour, 0.25);
    line(shape, mean, colour);
  },
  bands(shape, { mean }, colour) {
    line(shape, mean, colour);
  },
  envelope(shape, { min, max }, colour) {
    band(shape, min, max, colour, 0.55);
  },
  peaks(shape, { max }) {
    const colour = likelihoodColour(shape.context, shape.height);
    band(
      shape,
      max.map(() => 0),
      max,
      colour,
      0.55,
    );
    line(shape, max, colour);
  },
  balance(shape, { mean }) {
    const zero = mean.map(() => 0);
    band(
      shape,
      zero,
      mean.map((value) => Math.max(0, value)),
      COLOURS.right,
      0.8,
    );
    band(
      shape,
      mean.map((value) => Math.min(0, value)),
      zero,
      COLOURS.left,
      0.8,
    );
  },
};

function follow({ context, xOfBin, yOf }, values, first, stop, backwards = false) {
  const points = [[xOfBin(first), values[first]]];
  for (let bin = first; bin < stop; bin++) points.push([xOfBin(bin + 0.5), values[bin]]);
  points.push([xOfBin(stop), values[stop - 1]]);
  for (const [x, value] of backwards ? points.reverse() : points) context.lineTo(x, yOf(value));
}

function band(shape, lower, upper, colour, alpha) {
  const { context } = shape;
  context.fillStyle = colour;
  context.globalAlpha = alpha;
  for (const [first, stop] of shape.known) {
    context.beginPath();
    follow(shape, upper, first, stop);
    follow(shape, lower, first, stop, true);
    context.fill();
  }
  context.globalAlpha = 1;
}

function line(shape, values, colour) {
  const { context, xOfBin } = shape;
  context.strokeStyle = colour;
  context.lineWidth = xOfBin(1) - xOfBin(0) > 4 ? 1.5 : 1;
  context.lineJoin = "bevel";
  for (const [first, stop] of shape.known) {
    context.beginPath();
    follow(shape, values, first, stop);
    context.stroke();
  }
}

function drawThreshold({ context, width }, { side, label }, y) {
  context.strokeStyle = side && side !== "all" ? sideColour(side) : COLOURS.text;
  context.lineWidth = 1;
  context.setLineDash([5, 5]);
  context.beginPath();
  context.moveTo(36, Math.round(y) + 0.5);
  context.lineTo(width, Math.round(y) + 0.5);
  context.stroke();
  context.setLineDash([]);
  if (!label) return;
  const top = y > 18 ? y - 15 : y + 2;
  context.fillStyle = COLOURS.plot;
  context.fillRect(40, top, context.measureText(label).width + 6, 13);
  context.fillStyle = COLOURS.muted;
  context.fillText(label, 43, top + 10);
}

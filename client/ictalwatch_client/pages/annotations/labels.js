// Places labels so that none covers another.

/**
 * @typedef {object} Label
 * @property {number} x Where its left edge should be, in pixels.
 * @property {number} width
 * @property {number} rank The lower is placed first.
 */

const GAP = 3;
export const COUNT_WIDTH = 34;

/**
 * Gives each label the first lane that has room. Those that find none are counted instead, in
 * chips of `COUNT_WIDTH` that belong in one further lane.
 * @template {Label} T
 * @param {T[]} labels
 * @param {number} lanes
 * @param {number} [right] No chip reaches past this.
 */
export function placeLabels(labels, lanes, right = Number.POSITIVE_INFINITY) {
  /** @type {T[][]} */
  const taken = Array.from({ length: lanes }, () => []);
  const left = [];
  for (const label of labels.toSorted((a, b) => a.rank - b.rank || a.x - b.x)) {
    /** @param {T} other */
    const clear = (other) =>
      other.x >= label.x + label.width + GAP || label.x >= other.x + other.width + GAP;
    const lane = taken.find((others) => others.every(clear));
    if (lane) lane.push(label);
    else left.push(Math.min(label.x, right - COUNT_WIDTH));
  }
  /** @type {{ x: number, count: number }[]} */
  const counts = [];
  for (const x of left.sort((a, b) => a - b)) {
    const last = counts.at(-1);
    if (last && x < last.x + COUNT_WIDTH + GAP) last.count++;
    else counts.push({ x, count: 1 });
  }
  const placed = taken.flatMap((others, lane) => others.map((label) => ({ ...label, lane })));
  return { placed, counts };
}

/**
 * @param {{ measureText(text: string): { width: number } }} context
 * @param {string} text
 * @param {number} most Pixels.
 */
export function shortened(context, text, most) {
  const { width } = context.measureText(text);
  if (width <= most) return { text, width };
  const letters = [...text].slice(0, Math.ceil((text.length * most) / width));
  while (letters.length && context.measureText(`${letters.join("")}…`).width > most) letters.pop();
  return { text: `${letters.join("")}…`, width: most };
}

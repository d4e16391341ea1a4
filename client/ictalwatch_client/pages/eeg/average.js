// Keeps a bad electrode out of the average of a stored page, where it would show in every row.
// The lead check's verdicts are known only live, so the page's own EEG decides.

import { shortList } from "../core/words.js";
import { AVERAGE } from "./derivations.js";

/** @import { Row, Signal } from "./derivations.js" */

// An electrode's root mean square is wild from this many times the median, and from this size.
const [WILD, LEAST_WILD_UV] = [6, 100];
const FLAT = 1 / 50;

/** @param {Float32Array} values */
function size(values) {
  let [total, count] = [0, 0];
  for (const value of values) {
    if (Number.isNaN(value)) continue;
    total += value * value;
    count++;
  }
  return Math.sqrt(total / count);
}

/**
 * @param {{ rows: Row[], note: string }} montage
 * @param {Signal[]} signals
 * @param {(channel: number) => Float32Array} read The page's filtered microvolts.
 */
export function withSoundAverage({ rows, note }, signals, read) {
  const all = rows.find(({ derivation }) => derivation.reference === AVERAGE)?.minus ?? [];
  const sizes = all.map((channel) => (channel < 0 ? Number.NaN : size(read(channel))));
  const known = sizes.filter(Number.isFinite).sort((a, b) => a - b);
  const usual = known[known.length >> 1];
  const unfit = all.filter(
    (_, at) => sizes[at] < FLAT * usual || sizes[at] > Math.max(WILD * usual, LEAST_WILD_UV),
  );
  if (!unfit.length) return { rows, note };
  const minus = all.filter((channel) => !unfit.includes(channel));
  const names = signals.filter(({ index }) => unfit.includes(index)).map(({ name }) => name);
  return {
    rows: rows.map((row) => (row.derivation.reference === AVERAGE ? { ...row, minus } : row)),
    note: `Left out of this page's average: ${shortList(names)}. ${note}`.trim(),
  };
}

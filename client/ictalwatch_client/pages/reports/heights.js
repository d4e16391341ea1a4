// A trace as a report stores it: few enough points to send, and no spike lost.

export const MISSING = -32768;

/**
 * Where there are too many values, each group of them gives its two extremes, in their order.
 * @param {ArrayLike<number>} values
 * @param {number} most Points.
 * @param {(value: number) => number} heightOf
 */
export function heightsOf(values, most, heightOf) {
  /** @param {number} value */
  const code = (value) => (Number.isNaN(value) ? MISSING : Math.round(heightOf(value)));
  if (values.length <= most) return Int16Array.from(values, code);
  const groups = Math.floor(most / 2);
  const heights = new Int16Array(2 * groups);
  for (let group = 0; group < groups; group++) {
    const [first, stop] = [group, group + 1].map((n) => Math.floor((n * values.length) / groups));
    let [low, high] = [first, first];
    for (let at = first; at < stop; at++) {
      if (values[at] < values[low] || Number.isNaN(values[low])) low = at;
      if (values[at] > values[high] || Number.isNaN(values[high])) high = at;
    }
    heights.set(
      [Math.min(low, high), Math.max(low, high)].map((at) => code(values[at])),
      2 * group,
    );
  }
  return heights;
}

/** @param {Int16Array} numbers */
export function inBase64(numbers) {
  return btoa(
    Array.from(new Uint8Array(numbers.buffer), (one) => String.fromCharCode(one)).join(""),
  );
}

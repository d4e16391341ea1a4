// The spectrum of a selection.

export const HIGHEST_HZ = 40;
export const SHORTEST_S = 0.5;
const STEP_HZ = 0.1;
const SEGMENT_S = 4;
const LOWEST_PEAK_HZ = 0.5;
/** @type {[string, number, number][]} */
const BANDS = [
  ["Delta", 0.5, 4],
  ["Theta", 4, 8],
  ["Alpha", 8, 13],
  ["Beta", 13, 30],
];

/** @typedef {{ frequencies: number[], density: number[] }} Spectrum In Hz, and in µV²/Hz. */

/**
 * Welch's estimate: Hann windows of at most 4 s, which overlap by half or more and cover it all.
 * @param {Float32Array} values Microvolts, none missing.
 * @param {number} rate
 * @returns {Spectrum}
 */
export function spectrumOf(values, rate) {
  const size = Math.min(values.length, Math.round(SEGMENT_S * rate));
  const segments = 1 + Math.ceil((2 * (values.length - size)) / size);
  const window = Float64Array.from(
    { length: size },
    (_, at) => Math.sin((Math.PI * at) / size) ** 2,
  );
  const scale = 2 / (rate * segments * window.reduce((sum, one) => sum + one * one, 0));
  const length = Math.floor(Math.min(HIGHEST_HZ, rate / 2) / STEP_HZ) + 1;
  const frequencies = Array.from({ length }, (_, at) => at * STEP_HZ);
  const density = frequencies.map(() => 0);
  for (let segment = 0; segment < segments; segment++) {
    const first = Math.round((segment * (values.length - size)) / Math.max(1, segments - 1));
    const part = values.subarray(first, first + size);
    const mean = part.reduce((sum, one) => sum + one, 0) / size;
    const tapered = window.map((weight, at) => weight * (part[at] - mean));
    frequencies.forEach((hertz, at) => {
      density[at] += scale * powerAt(tapered, hertz / rate);
    });
  }
  return { frequencies, density };
}

/**
 * The squared size of the Fourier transform at one frequency, by Goertzel's recurrence.
 * @param {Float64Array} values
 * @param {number} cyclesASample
 */
function powerAt(values, cyclesASample) {
  const factor = 2 * Math.cos(2 * Math.PI * cyclesASample);
  let last = 0;
  let before = 0;
  for (let at = 0; at < values.length; at++) {
    const next = values[at] + factor * last - before;
    before = last;
    last = next;
  }
  return Math.max(0, last * last + before * before - factor * last * before);
}

/** Null for a flat line. @param {Spectrum} spectrum */
export function peakOf({ frequencies, density }) {
  const heights = density.map((value, at) => (frequencies[at] >= LOWEST_PEAK_HZ ? value : 0));
  const highest = Math.max(...heights);
  return highest > 0 ? frequencies[heights.indexOf(highest)] : null;
}

/** Each band's power in µV², and its share of the four. @param {Spectrum} spectrum */
export function bandsOf({ frequencies, density }) {
  const bands = BANDS.map(([name, low, high]) => {
    const inside = density.filter((_, at) => frequencies[at] >= low && frequencies[at] < high);
    return { name, low, high, power: STEP_HZ * inside.reduce((sum, one) => sum + one, 0) };
  });
  const total = bands.reduce((sum, { power }) => sum + power, 0);
  return bands.map((band) => ({ ...band, share: total ? band.power / total : null }));
}

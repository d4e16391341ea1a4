// The trends that can be shown: every measure that the server lists, and the two spectra.

const SPECTRA = [
  { name: "spectrogram", label: "Spectrogram" },
  { name: "rhythmicity_spectrogram", label: "Rhythmicity spectrogram" },
];
// How a measure is drawn, if not as a line for each side.
const STYLES = {
  likelihood: "peaks",
  aeeg: "envelope",
  asymmetry: "balance",
  heart_rate: "single",
  suppression_all: "single",
};
// The server pools these from bipolar pairs, which the live message lacks.
const OF_PAIRS = /^(ibi|spectral_edge|(delta|theta|alpha|beta)_power)$/;
// One row, with a line for each band in place of one for each side.
const BAND_POWERS = { name: "band_powers", label: "Band powers", unit: "dB", low: 0, high: 40 };
export const BANDS = { delta: "δ", theta: "θ", alpha: "α", beta: "β" };

export const USUAL_TRENDS = ["likelihood", "apen", "spectrogram"];

export function availableTrends(measures, signals) {
  const hasEcg = signals.some(({ kind }) => kind === "ecg");
  const lines = measures
    .filter(({ name }) => name !== "heart_rate" || hasEcg)
    .map((measure) => ({ ...measure, style: STYLES[measure.name] ?? "lines" }))
    .sort((a, b) => (b.name === "likelihood") - (a.name === "likelihood"));
  const bands = { ...BAND_POWERS, style: "bands" };
  return [...lines, bands, ...SPECTRA.map((spectrum) => ({ ...spectrum, style: "spectrum" }))];
}

export const isLive = ({ name, style }) => ["lines", "peaks"].includes(style) && !OF_PAIRS.test(name);

/** The measure and the side that one of a trend's lines shows. */
export const sourceOf = ({ name, style }, line) =>
  style === "bands" ? [`${line}_power`, "all"] : [name, line];

/** Left and right where the labels tell them apart, and otherwise all channels together. */
export function sidesOf({ style }, signals) {
  if (style === "bands") return Object.keys(BANDS);
  if (["peaks", "balance", "single"].includes(style)) return ["all"];
  const sides = ["left", "right"].filter((side) => signals.some((one) => one.side === side));
  return sides.length ? sides : ["all"];
}

/** Lines to draw across a trend: the levels of its rules, or else a published one for reference. */
export function thresholdsOf(trend, sides, { rules, signals }, levels, presets) {
  const eeg = signals.filter(({ kind }) => kind === "eeg");
  const own = rules.filter(({ measure }) => measure === trend.name);
  if (!own.length) {
    const preset = presets[`${trend.name}_published`];
    return preset ? [{ value: preset.level, label: "published level, no alarm set" }] : [];
  }
  return own.flatMap((rule) => {
    if (!rule.relative) return [{ value: rule.level, label: `alarm ${rule.direction}` }];
    const each = levels?.rules.find(({ name }) => name === rule.name)?.thresholds ?? [];
    return sides.flatMap((side, index) => {
      const values = each.filter((value, at) => value !== null && isOn(side, eeg[at]));
      if (!values.length) return [];
      return [
        { value: mean(values), side, label: index ? "" : `alarm ${rule.direction}, as of now` },
      ];
    });
  });
}

export const mean = (values) => values.reduce((sum, one) => sum + one) / values.length;
export const isOn = (side, signal) => side === "all" || signal?.side === side;

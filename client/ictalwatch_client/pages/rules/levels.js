// A rule's levels in the unit in which the page shows its trend: a likelihood of 0.8 is 80%.

/**
 * @typedef {{ name: string, label: string, least: number | null, most: number | null }} Measure
 * @typedef {Record<string, [number, string]>} PageUnits A measure's factor and unit.
 * @typedef {object} Rule
 * @property {string} measure
 * @property {string} direction
 * @property {number} level
 * @property {boolean} relative
 * @property {number} min_duration_s
 */

/** So that a level goes there and back unchanged. @param {number} value */
const tidy = (value) => Number(value.toPrecision(12));

/**
 * @param {Measure & { unit?: string }} measure
 * @param {PageUnits} units
 */
export function scaleOf({ name, unit: own, least, most }, units) {
  const [factor, unit] = units[name] ?? [1, own ?? ""];
  /** @param {number} level */
  const shown = (level) => tidy(level * factor);
  /** @param {number} level */
  const inWords = (level) => `${shown(level)}${unit === "%" || !unit ? "" : " "}${unit}`;
  return {
    shown,
    inWords,
    /** @param {number} typed */
    stored: (typed) => tidy(typed / factor),
    /** @param {boolean} relative Whether levels are distances from the baseline. */
    range(relative) {
      const width = least === null || most === null ? null : most - least;
      const [low, high] = relative ? [0, width] : [least, most];
      if (low !== null && high !== null) return `Between ${shown(low)} and ${inWords(high)}`;
      if (high !== null) return `Under ${inWords(high)}`;
      return low === null ? unit && `In ${unit}` : `Over ${inWords(low)}`;
    },
  };
}

/**
 * @param {Rule} rule
 * @param {{ measures: Measure[], page_units: PageUnits }} description
 */
export function ruleInWords({ measure, direction, level, relative, min_duration_s }, description) {
  const unknown = { name: measure, label: measure, least: null, most: null };
  const found = description.measures.find(({ name }) => name === measure) ?? unknown;
  const amount = scaleOf(found, description.page_units).inWords(level);
  const limit = relative ? `${amount} ${direction} baseline` : `${direction} ${amount}`;
  return `${found.label} ${limit} for ${min_duration_s} s`;
}

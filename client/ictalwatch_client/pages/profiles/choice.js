// A profile and an age, apart from how they are shown.

/**
 * @import { Rule } from "../rules/levels.js"
 * @typedef {{ value: number, unit: string }} Age
 * @typedef {object} Profile
 * @property {string} name
 * @property {string} label
 * @property {number | null} under_years
 * @property {(Rule & { name: string, label: string })[] | null} rules
 * @property {{ measure: string, low: number, high: number, min_duration_s: number } | null} target
 * @property {string[]} trends
 * @property {string | null} montage
 * @property {string} note
 */

/** @type {Record<string, number>} */
export const YEARS = { years: 1, months: 1 / 12, weeks: 7 / 365.25, days: 1 / 365.25 };

/** @param {Profile} profile */
export const profileTitle = ({ label, name }) => label || name;

/** @param {Age} age */
export const ageInWords = ({ value, unit }) => `${value} ${value === 1 ? unit.slice(0, -1) : unit}`;

/**
 * The one for the youngest patients that fits.
 * @param {Profile[]} profiles
 * @param {Age | null} age
 */
export function suggested(profiles, age) {
  const years = age ? age.value * YEARS[age.unit] : Infinity;
  const fitting = profiles.filter(({ under_years }) => years < (under_years ?? 0) - 1e-9);
  return fitting.sort((a, b) => Number(a.under_years) - Number(b.under_years))[0] ?? null;
}

/**
 * The band between a measure's alarms on either side, if it has both.
 * @param {Rule[]} rules
 * @param {string} name
 */
export function targetOf(rules, name) {
  /** @param {string} side */
  const levels = (side) =>
    rules
      .filter((one) => one.measure === name && !one.relative && one.direction === side)
      .map(({ level }) => level);
  const [low, high] = [Math.max(...levels("below")), Math.min(...levels("above"))];
  return Number.isFinite(high - low) && low < high ? { low, high } : null;
}

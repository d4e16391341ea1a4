// A time as a reader types it, placed within a recording.

import { fromInput, inputTime, zoneName } from "../core/time.js";

const DAY_S = 86_400;
const CLOCK = /^(\d{1,2})(?:\s*[:.h]\s*(\d\d)(?:\s*[:.]\s*(\d\d(?:[.,]\d+)?))?|(\d\d)(\d\d)?)?$/;
const WHOLE =
  /^(?:(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ]+(?:\d\d?|[a-z]{3,9})[-/. ]+\d{4})[\st,]+)?(.*?)\s*(?:([ap])\.?m\.?)?$/;
const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const ELAPSED = /^\+\s*(?:(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))?|(\d+(?:[.,]\d+)?)\s*(s|min|h))$/;
/** @type {Record<string, number>} */
const UNITS_S = { s: 1, min: 60, h: 3600 };

/** @param {string | undefined} text */
const number = (text) => Number(text?.replace(",", ".") ?? 0);
/** @param {string | number} value */
const two = (value) => String(value).padStart(2, "0");

/**
 * Unix seconds, or null if the text is no time. It may lie outside the recording. A time of day
 * without a date is the one within the recording that is nearest to `near`.
 * @param {string} typed Such as 14:05, 2:05:30 pm, 2026-03-01 14:05, +1:30 or +90 s.
 * @param {{ start: number, end: number }} recording
 * @param {number} near
 */
export function typedTime(typed, recording, near) {
  const whole = typed.normalize("NFKC").trim().toLowerCase();
  // As the page writes a time, so that one can be copied. Any other zone is refused.
  const zones = [recording.start, recording.end].map((time) => ` ${zoneName(time).toLowerCase()}`);
  const text = whole.slice(
    0,
    whole.length - (zones.find((one) => whole.endsWith(one))?.length ?? 0),
  );
  const elapsed = text.match(ELAPSED);
  if (elapsed) {
    const [, hours, minutes, seconds, amount, unit] = elapsed;
    const clock = 3600 * number(hours) + 60 * number(minutes) + number(seconds);
    return recording.start + (unit ? number(amount) * UNITS_S[unit] : clock);
  }
  const [, date, time, half] = text.match(WHOLE) ?? [];
  const clock = time?.match(CLOCK);
  if (!clock) return null;
  let hour = number(clock[1]);
  const [minute, second] = [number(clock[2] ?? clock[4]), number(clock[3] ?? clock[5])];
  if (hour > (half ? 12 : 23) || minute > 59 || second >= 60) return null;
  if (half) hour = (hour % 12) + (half === "p" ? 12 : 0);
  /** @param {string} date */
  const on = (date) => fromInput(`${date}T${two(hour)}:${two(minute)}`) + second;
  /** @param {number} moment */
  const outside = (moment) => Math.max(0, recording.start - moment, moment - recording.end);
  if (date) {
    const meant = readingsOf(date)
      .filter((one) => Number.isFinite(on(one)) && inputTime(on(one)).startsWith(one))
      .map(on);
    // Whether the day or the month comes first, only the recording can say.
    const possible = meant.length > 1 ? meant.filter((one) => !outside(one)) : meant;
    return possible.length === 1 ? possible[0] : null;
  }
  const days = [-2, -1, 0, 1, 2].map((days) => on(inputTime(near + days * DAY_S).slice(0, 10)));
  return days.sort((a, b) => outside(a) - outside(b) || Math.abs(a - near) - Math.abs(b - near))[0];
}

/** The days that it could name, as YYYY-MM-DD. @param {string} date */
function readingsOf(date) {
  const [first, middle, last] = date.split(/[-/. ]+/);
  if (first.length === 4) return [`${first}-${two(middle)}-${two(last)}`];
  const named = MONTHS.indexOf(middle.slice(0, 3)) + 1;
  const dayFirst = `${last}-${two(named || middle)}-${two(first)}`;
  return named ? [dayFirst] : [...new Set([dayFirst, `${last}-${two(first)}-${two(middle)}`])];
}

// A time as a reader types it, placed within a recording.

import { fromInput, inputTime } from "../core/time.js";

const DAY_S = 86_400;
const CLOCK = /^(\d{1,2})(?:\s*[:.h]\s*(\d\d)(?:\s*[:.]\s*(\d\d(?:[.,]\d+)?))?|(\d\d)(\d\d)?)?$/;
const WHOLE = /^(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)[\st,]+)?(.*?)\s*(?:([ap])\.?m\.?)?$/;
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
  const text = typed.normalize("NFKC").trim().toLowerCase();
  const elapsed = text.match(ELAPSED);
  if (elapsed) {
    const [, hours, minutes, seconds, amount, unit] = elapsed;
    const clock = 3600 * number(hours) + 60 * number(minutes) + number(seconds);
    return recording.start + (unit ? number(amount) * UNITS_S[unit] : clock);
  }
  const [, year, month, day, time, half] = text.match(WHOLE) ?? [];
  const clock = time?.match(CLOCK);
  if (!clock) return null;
  let hour = number(clock[1]);
  const [minute, second] = [number(clock[2] ?? clock[4]), number(clock[3] ?? clock[5])];
  if (hour > (half ? 12 : 23) || minute > 59 || second >= 60) return null;
  if (half) hour = (hour % 12) + (half === "p" ? 12 : 0);
  /** @param {string} date */
  const on = (date) => fromInput(`${date}T${two(hour)}:${two(minute)}`) + second;
  if (year) {
    const date = `${year}-${two(month)}-${two(day)}`;
    return Number.isFinite(on(date)) && inputTime(on(date)).startsWith(date) ? on(date) : null;
  }
  /** @param {number} moment */
  const outside = (moment) => Math.max(0, recording.start - moment, moment - recording.end);
  const days = [-2, -1, 0, 1, 2].map((days) => on(inputTime(near + days * DAY_S).slice(0, 10)));
  return days.sort((a, b) => outside(a) - outside(b) || Math.abs(a - near) - Math.abs(b - near))[0];
}

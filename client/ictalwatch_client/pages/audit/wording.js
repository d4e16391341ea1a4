// An audit entry in a reader's words.

import { fieldName } from "../core/refusals.js";
import { fileClock, seconds, wallClock } from "../core/time.js";
import { capital, EVENT_KINDS } from "../core/words.js";

/**
 * @typedef {{ path: string[], was: unknown, now: unknown }} Change
 * @typedef {object} Entry
 * @property {string} at
 * @property {string} by
 * @property {string} action
 * @property {string | null} stay
 * @property {string | null} bed
 * @property {string | null} patient
 * @property {string | null} subject
 * @property {{ id: string, title: string, onset: string } | null} alarm
 * @property {Change[]} changes
 * @property {boolean} file_clock
 */

const ISO_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d/;
const TIME_FIELDS = ["onset", "ended", "time", "start", "end", "since", "until"];
/** @type {Record<string, string>} */
const ACTIONS = { "set account": "Add account", "remove event": "Withdraw event" };

/** @param {string} time */
export function timeInWords(time, ofFile = false) {
  return (ofFile ? fileClock : wallClock).fullTime(seconds(time));
}

/** @param {Entry} entry */
export function actionInWords({ action, subject }) {
  return (ACTIONS[action] ?? capital(action)) + (subject ? `: ${subject}` : "");
}

/**
 * @param {unknown} value
 * @param {string} field
 * @param {boolean} ofFile
 * @returns {string}
 */
function valueInWords(value, field, ofFile) {
  if (Array.isArray(value)) return value.join(", ");
  if (typeof value === "boolean") return value ? "yes" : "no";
  const text = String(value);
  if (TIME_FIELDS.includes(field) && ISO_TIME.test(text)) return timeInWords(text, ofFile);
  const kinds = /** @type {Record<string, string>} */ (EVENT_KINDS);
  return field === "kind" ? (kinds[text] ?? text) : text;
}

/** A rule and a bed are found by the names that people gave them. @param {string[]} path */
function pathInWords(path) {
  const steps = path.map((step, index) => {
    if (path[index - 1] === "rules") return `Rule “${step}”`;
    if (index === 1 && path[0] === "beds") return `Bed ${step}`;
    const leadsOn = index < path.length - 1;
    if (leadsOn && ["analysis", "beds", "rules"].includes(step)) return "";
    return step === "id" ? "ID" : fieldName(step);
  });
  return steps.filter(Boolean).join(", ");
}

/** @param {Change} change */
export function changeInWords({ path, was, now }, ofFile = false) {
  const [before, after] = [was, now].map((value) =>
    valueInWords(value, path[path.length - 1], ofFile),
  );
  if (was === null) return `${pathInWords(path)}: ${after}`;
  return `${pathInWords(path)}: ${before} → ${now === null ? "none" : after}`;
}

// How long a seizure or an alarm lasted, in the same words on every page.

import { duration, seconds } from "../core/time.js";

/**
 * @typedef {object} Episode
 * @property {number} onset
 * @property {number | null} ended
 * @property {{ interrupted: boolean, ended: string | null } | null} alarm
 * @property {boolean} [unseen] Whether its bed's EEG is not being analysed now.
 * @property {Seizure} [seizure] The one of the stay's seizures that it belongs to.
 *
 * @typedef {object} Seizure
 * @property {string[]} alarms
 * @property {boolean} interrupted
 * @property {number} burden_s
 * @property {number} unanalysed_s
 */

/** Time within seizures that was not analysed, to stand beside a burden. @param {number} length */
export const gapInWords = (length) => (length > 1 ? ` (+${duration(length)} not analysed)` : "");

/** @param {Episode} episode */
export function lengthInWords({ onset, ended, alarm, seizure, unseen }) {
  if (!ended && unseen) {
    const seen = seizure ? `at least ${duration(seizure.burden_s)}` : "end not seen";
    return `${seen}: the EEG stopped first`;
  }
  if (!ended) return "still active";
  const whole = seizure && seizure.alarms.length < 2 ? seizure : null;
  const length = whole
    ? duration(whole.burden_s) + gapInWords(whole.unanalysed_s)
    : duration(ended - onset);
  const cut = whole ? whole.interrupted : alarm?.interrupted && seconds(alarm.ended) === ended;
  return cut ? `at least ${length}: the EEG stopped first` : length;
}

// Turns the rows that a person edits into a bed's `labels` and `channels`, and back.

/**
 * @typedef {{ unit: string | null, labels: string[] | null, channels: string[] | null }} Setup
 * @typedef {{ label: string, name: string, kind: string, electrode: string | null,
 *   reason: string }} Input One signal of a stream, as the server reads it.
 * @typedef {{ name: string, eeg: boolean | null }} Row Blank and null leave it to the stream.
 */

const NOT_EEG = "-";

/** @type {Setup} */
export const AS_SENT = { unit: null, labels: null, channels: null };

/** @param {Setup} setup */
export const setupOf = ({ unit, labels, channels }) => ({ unit, labels, channels });

/** @param {Input} input */
export const isEeg = ({ kind }) => kind === "eeg";

/**
 * @param {Setup} setup
 * @param {Input[]} own As the stream says.
 * @param {Input[]} read With that setup.
 * @returns {Row[]}
 */
export function rowsOf({ labels, channels }, own, read) {
  // A shorter list names only those that are EEG without it.
  const rest = [...(labels ?? [])];
  const whole = rest.length === own.length;
  return own.map((input, row) => {
    const label = whole || isEeg(input) ? (rest.shift() ?? "").trim() : "";
    const eeg = channels ? isEeg(read[row]) : label === NOT_EEG ? false : null;
    return { name: label === NOT_EEG ? "" : label, eeg };
  });
}

/** @param {Row[]} rows */
export function labelsOf(rows) {
  const labels = rows.map(({ name, eeg }) => name.trim() || (eeg === false ? NOT_EEG : ""));
  return labels.some(Boolean) ? labels : null;
}

/**
 * Null if the labels alone make the choice that was ticked.
 * @param {Row[]} rows
 * @param {Input[]} read With the rows' labels.
 */
export function channelsOf(rows, read) {
  const wanted = read.map((input, row) => rows[row].eeg ?? isEeg(input));
  if (read.every((input, row) => isEeg(input) === wanted[row])) return null;
  return read.filter((_, row) => wanted[row]).map(({ name }) => name);
}

/** A list from a manual, a spreadsheet or a settings file. @param {string} text */
export function pastedNames(text) {
  const list = text
    .trim()
    .replace(/^\[|\]$/g, "")
    .replace(/[,;\s]+$/, "");
  const names = list.trim().split(/ *[,;]\s*| *(?:\t|\r\n?|\n) */);
  const words = list.split(/\s+/);
  // One name may have a space in it, as "EEG Fp1" has.
  return (names.length === 1 && words.length > 2 ? words : names).map((name) =>
    name.replace(/^["'“‘]|["'”’]$/g, ""),
  );
}

/** What a person should know before monitoring with these. @param {Input[]} read */
export function doubts(read) {
  const eeg = read.filter(isEeg);
  const twice = eeg.map(({ name }) => name.match(/^(.+)#\d+$/)?.[1]).filter(Boolean);
  return [
    !eeg.length && "No signal is EEG. Tick at least one.",
    eeg.length > 0 &&
      !eeg.some(({ electrode }) => electrode) &&
      "No channel names a scalp electrode. Unless these are depth or grid contacts, name them: " +
        "without a montage, seizures are missed more often.",
    twice.length > 0 && `More than one signal is named ${[...new Set(twice)].join(", ")}.`,
  ].filter(Boolean);
}

// Turns the recorded signals into the rows that a reader expects.

import { count, shortList } from "../core/words.js";
import {
  AVERAGE,
  referential,
  referredTo,
  resolve,
  sideOf,
  withCommonReference,
} from "./derivations.js";

const SHOWN_AS_RECORDED = ["eeg", "eog", "emg"];
const ENOUGH_PAIRS = 8;

/** What the server said of each signal; for a preview, what its canonical name gives away. */
export function describeSignals(names, known, positions) {
  const signals = names.map((name) => {
    const told = known.find((signal) => signal.name === name);
    if (told) return told;
    const ends = name.split("-");
    if (!ends.every((end) => Object.hasOwn(positions, end))) {
      return { name, kind: /^E[CK]G/i.test(name) ? "ecg" : "eeg", side: null };
    }
    const [electrode, reference = null] = ends;
    return { name, kind: "eeg", electrode, reference, side: sideOf(ends, positions) };
  });
  return withCommonReference(
    signals.map((signal, index) => ({ ...signal, index })),
    positions,
  );
}

/**
 * Gives `{ rows, note }`. `montage` is a standard one's name, `{ reference }`, or a reader's own
 * with its `rows`. `bad` maps a signal's name to its fault.
 */
export function buildMontage(montage, all, { montages, positions }, bad = {}) {
  const eeg = all.filter(({ kind }) => kind === "eeg");
  const recorded = (kinds) =>
    all
      .filter(({ kind, index }) => kinds.includes(kind) && index >= 0)
      .flatMap(({ name, kind }) =>
        resolve([{ signal: name }], all, positions, bad).map((row) => ({ ...row, chain: kind })),
      );
  const reference = montage === "average" ? AVERAGE : montage.reference;
  let [wanted, fewest] = [montage.rows ?? [], 1];
  if (reference && referential(all).length >= eeg.length / 2) {
    wanted = referredTo(reference, all, montages.longitudinal.flat());
  } else if (Object.hasOwn(montages, montage)) {
    wanted = montages[montage].map(([signal, reference]) => ({ signal, reference }));
    fewest = Math.max(1, Math.min(ENOUGH_PAIRS, eeg.length / 2));
  }
  const rows = resolve(wanted, all, positions, bad);
  if (rows.length < fewest) {
    const note = "Shown as recorded: these channels do not make that montage.";
    const rest = montage === "recorded" ? recorded(["other"]) : [];
    const shown = [...recorded(SHOWN_AS_RECORDED), ...recorded(["ecg"]), ...rest];
    return { rows: shown, note: montage === "recorded" ? "" : note };
  }
  const note = reference ? "" : omissions(wanted, rows, all);
  return { rows: montage.rows ? rows : [...rows, ...recorded(["ecg"])], note };
}

/** Microvolts of each row from index `first` up to `stop`. */
export function derive(rows, tracing, first, stop) {
  const references = new Map();
  return rows.map(({ plus, minus, sign }) => {
    const values = tracing.read(plus, first, stop);
    if (!references.has(minus)) references.set(minus, mean(minus, tracing, first, stop));
    const reference = references.get(minus);
    for (let index = 0; index < values.length; index++) {
      values[index] = sign * (values[index] - reference[index]);
    }
    return values;
  });
}

function mean(channels, tracing, first, stop) {
  if (channels.length === 1) return tracing.read(channels[0], first, stop);
  const total = new Float64Array(stop - first);
  if (!channels.length) return total;
  const number = new Uint16Array(stop - first);
  for (const channel of channels) {
    const values = tracing.read(channel, first, stop);
    for (let index = 0; index < values.length; index++) {
      if (Number.isNaN(values[index])) continue;
      total[index] += values[index];
      number[index]++;
    }
  }
  for (let index = 0; index < total.length; index++) total[index] /= number[index];
  return total;
}

function omissions(wanted, rows, signals) {
  const recorded = new Set(signals.flatMap((one) => [one.name, one.electrode, one.reference]));
  const made = new Set(rows.map(({ derivation }) => derivation));
  const unmade = wanted.filter((derivation) => !made.has(derivation));
  const absent = new Set(
    unmade
      .flatMap(({ signal, reference }) => [signal, reference])
      .filter((name) => name && name !== AVERAGE && !recorded.has(name)),
  );
  const used = new Set([-1, ...rows.flatMap(({ plus, minus }) => [plus, ...minus])]);
  const unused = signals.filter((one) => one.kind === "eeg" && !used.has(one.index));
  const names = unused.map(({ name }) => name);
  const notes = [
    absent.size && `Not recorded: ${shortList([...absent])}.`,
    !absent.size && unmade.length && `${count(unmade.length, "row")} cannot be made.`,
    names.length && `Not in this montage: ${shortList(names, 3)}.`,
  ];
  return notes.filter(Boolean).join(" ");
}

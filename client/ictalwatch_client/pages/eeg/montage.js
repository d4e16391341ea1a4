// Turns the recorded signals into the rows that a reader expects.

import { shortList } from "../core/words.js";

const SHOWN_AS_RECORDED = ["eeg", "eog", "emg"];
const ENOUGH_PAIRS = 8;

/** What the server said of each signal; for a preview, what its canonical name gives away. */
export function describeSignals(names, known, positions) {
  return names.map((name) => {
    const told = known.find((signal) => signal.name === name);
    if (told) return told;
    const ends = name.split("-");
    if (!ends.every((end) => Object.hasOwn(positions, end))) {
      return { name, kind: /^E[CK]G/i.test(name) ? "ecg" : "eeg", side: null };
    }
    const [electrode, reference = null] = ends;
    return { name, kind: "eeg", electrode, reference, side: sideOf(ends, positions) };
  });
}

/**
 * Gives `{ rows, note }`. A row is signal `plus` less the mean of the signals `minus`, times
 * `sign`. Rows of one `chain` are drawn together. `bad` maps a signal's name to its fault.
 */
export function buildMontage(name, signals, { montages, positions }, bad = {}) {
  const all = signals.map((signal, index) => ({ ...signal, index }));
  const eeg = all.filter(({ kind }) => kind === "eeg");
  const own = (signal) => row(signal.name, signal, [], signal.side, signal.kind, bad);
  let made = null;
  if (name === "average") made = average(eeg, bad);
  else if (montages[name]) made = bipolar(montages[name], eeg, positions, bad);
  made ??= {
    rows: all.filter(({ kind }) => SHOWN_AS_RECORDED.includes(kind)).map(own),
    note: name === "recorded" ? "" : "Shown as recorded: these channels do not make that montage.",
  };
  return { ...made, rows: [...made.rows, ...all.filter(({ kind }) => kind === "ecg").map(own)] };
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
  return total.map((sum, index) => sum / number[index]);
}

function row(label, signal, minus, side, chain, bad) {
  const fault = Object.hasOwn(bad, signal.name) ? bad[signal.name] : "";
  return { label, plus: signal.index, minus, sign: 1, side, chain, kind: signal.kind, fault };
}

function average(eeg, bad) {
  const single = eeg.filter(({ reference }) => !reference);
  if (single.length < 3 || single.length < eeg.length / 2) return null;
  // One bad electrode in the average would show in every row.
  const good = single.filter(({ name }) => !Object.hasOwn(bad, name)).map(({ index }) => index);
  const rows = single.map((one) => row(`${one.name}-Avg`, one, good, one.side, "eeg", bad));
  return { rows, note: "" };
}

function bipolar(pairs, eeg, positions, bad) {
  const find = (electrode, reference = null) =>
    eeg.find((one) => one.electrode === electrode && one.reference === reference);
  const rows = [];
  let chain = 0;
  pairs.forEach(([front, back], index) => {
    if (front !== pairs[index - 1]?.[1]) chain++;
    const side = sideOf([front, back], positions);
    const make = (signal, minus) => row(`${front}-${back}`, signal, minus, side, chain, bad);
    const [wired, reversed] = [find(front, back), find(back, front)];
    const [plus, minus] = [find(front), find(back)];
    if (wired || reversed) {
      rows.push({ ...make(wired ?? reversed, []), sign: wired ? 1 : -1 });
    } else if (plus && minus) {
      const derived = make(plus, [minus.index]);
      rows.push({ ...derived, fault: derived.fault || (bad[minus.name] ?? "") });
    }
  });
  if (!rows.length || rows.length < Math.min(ENOUGH_PAIRS, eeg.length / 2)) return null;
  const recorded = new Set(eeg.flatMap(({ electrode, reference }) => [electrode, reference]));
  const absent = [...new Set(pairs.flat())].filter((electrode) => !recorded.has(electrode));
  const used = new Set(rows.flatMap(({ plus, minus }) => [plus, ...minus]));
  const unused = eeg.filter(({ index }) => !used.has(index)).map(({ name }) => name);
  const notes = [
    absent.length && `Not recorded: ${shortList(absent)}.`,
    unused.length && `Not in this montage: ${shortList(unused, 3)}.`,
  ];
  return { rows, note: notes.filter(Boolean).join(" ") };
}

function sideOf(electrodes, positions) {
  const across = electrodes.map((electrode) => positions[electrode][0]);
  const [left, right] = [Math.min(...across) < 0, Math.max(...across) > 0];
  return left === right ? "midline" : left ? "left" : "right";
}

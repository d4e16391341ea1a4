// Finds the recorded signals that make a row such as Fp1-F7, Fp1-Cz or Fp1-Avg.

/**
 * @typedef {object} Signal
 * @property {string} name
 * @property {string} kind
 * @property {string} [label] As the amplifier wrote it.
 * @property {number} index Its place in a frame, or -1 for the reference of all the others.
 * @property {string | null} [electrode]
 * @property {string | null} [reference] Set only if it was recorded as a bipolar pair.
 * @property {string | null} side
 *
 * @typedef {{ signal: string, reference?: string | null, gain?: number }} Derivation
 * @typedef {Record<string, [number, number]>} Positions
 *
 * @typedef {object} Row Signal `plus` less the mean of the signals `minus`, times `sign`.
 * @property {string} label
 * @property {number} plus
 * @property {number[]} minus
 * @property {number} sign
 * @property {number} gain
 * @property {string | null} side
 * @property {string} kind
 * @property {string} fault
 * @property {number} chain Rows of one chain are drawn together.
 * @property {Derivation} derivation
 */

export const AVERAGE = "Avg";
export const LINKED_EARS = "A1+A2";
/** Not a reference itself: it stands for the left ear on the left, and the right on the right. */
export const SAME_SIDE_EAR = "Ear";

const SIDES = ["left", "midline", "right"];

/** @param {Derivation} derivation */
export const labelOf = ({ signal, reference }) => (reference ? `${signal}-${reference}` : signal);

/** The EEG that shares one reference, and so can be referred anew. @param {Signal[]} signals */
export const referential = (signals) =>
  signals.filter(({ kind, reference }) => kind === "eeg" && !reference);

/** The left and right ear, or else the mastoids. @param {Signal[]} signals */
export function earsOf(signals) {
  const names = referential(signals).map(({ name }) => name);
  const pairs = [
    ["A1", "A2"],
    ["M1", "M2"],
  ];
  return pairs.find((pair) => pair.every((name) => names.includes(name))) ?? null;
}

/**
 * @param {string[]} electrodes
 * @param {Positions} positions
 */
export function sideOf(electrodes, positions) {
  const across = electrodes.map((electrode) => positions[electrode][0]);
  const [left, right] = [Math.min(...across) < 0, Math.max(...across) > 0];
  return left === right ? "midline" : left ? "left" : "right";
}

/**
 * Adds Cz to a recording whose labels are Fp1-Cz, F7-Cz and so on. Its own voltage there is zero.
 * @param {Signal[]} signals
 * @param {Positions} positions
 * @returns {Signal[]}
 */
export function withCommonReference(signals, positions) {
  const single = referential(signals).filter(({ electrode }) => electrode);
  const ends = new Set(
    single.map(({ label }) => label?.match(/\S\s*[-:_/]\s*(\w+)\s*$/)?.[1].toLowerCase()),
  );
  const name = ends.size === 1 && Object.keys(positions).find((one) => ends.has(one.toLowerCase()));
  if (!name || signals.some(({ electrode }) => electrode === name)) return signals;
  return [
    ...signals,
    { name, kind: "eeg", index: -1, electrode: name, side: sideOf([name], positions) },
  ];
}

/**
 * Every electrode against one reference: the left from front to back, the midline, the right.
 * @param {string} reference
 * @param {Signal[]} signals
 * @param {string[]} order Electrodes in the order in which they are read.
 * @returns {Derivation[]}
 */
export function referredTo(reference, signals, order) {
  const toEars = reference === SAME_SIDE_EAR || reference === LINKED_EARS;
  const ears = earsOf(signals);
  if (toEars && !ears) return [];
  const omitted = toEars && ears ? ears : [reference];
  /** @param {Signal} signal */
  const rank = ({ name, side }) =>
    1000 * (side ? SIDES.indexOf(side) : 3) + (order.includes(name) ? order.indexOf(name) : 999);
  /** @param {Signal} signal */
  const earOf = ({ side }) =>
    (side === "left" ? ears?.[0] : side === "right" && ears?.[1]) || LINKED_EARS;
  return referential(signals)
    .filter(({ name }) => !omitted.includes(name))
    .sort((a, b) => rank(a) - rank(b))
    .map((one) => ({
      signal: one.name,
      reference: reference === SAME_SIDE_EAR ? earOf(one) : reference,
    }));
}

/**
 * The rows that these signals can make. The others are left out, and never drawn as flat.
 * @param {Derivation[]} derivations
 * @param {Signal[]} signals
 * @param {Positions} positions
 * @param {Record<string, string>} bad A signal's name, and its fault.
 */
export function resolve(derivations, signals, positions, bad) {
  const single = referential(signals);
  /** @param {Signal} signal */
  const faultOf = ({ name }) => (Object.hasOwn(bad, name) ? bad[name] : "");
  // One bad electrode in the average would show in every row.
  const average = single.filter((one) => !faultOf(one)).map(({ index }) => index);
  const ears = single.filter(({ name }) => earsOf(single)?.includes(name));

  /** @type {(electrode: string, reference: string) => Signal | undefined} */
  const wired = (electrode, reference) =>
    signals.find((one) => one.electrode === electrode && one.reference === reference);

  /** @param {Derivation} derivation */
  function termsOf({ signal, reference }) {
    const named = signals.find(({ name }) => name === signal);
    if (!reference) {
      const ecg = /^E[CK]G/i.test(signal) && signals.find(({ kind }) => kind === "ecg");
      const plus = named ?? ecg;
      return plus ? { plus, less: [], sign: 1 } : null;
    }
    const [forwards, backwards] = [wired(signal, reference), wired(reference, signal)];
    const pair = forwards ?? backwards;
    if (pair) return { plus: pair, less: [], sign: forwards ? 1 : -1 };
    if (!named || named.reference) return null;
    if (reference === AVERAGE) return single.length < 3 ? null : { plus: named, less: [], sign: 1 };
    const less =
      reference === LINKED_EARS
        ? ears
        : signals.filter((one) => one.name === reference && !one.reference);
    return less.length ? { plus: named, less, sign: 1 } : null;
  }

  /** @type {Row[]} */
  const rows = [];
  let chain = 0;
  derivations.forEach((derivation, index) => {
    const { signal, reference, gain = 1 } = derivation;
    const terms = termsOf(derivation);
    const ends = [signal, reference ?? ""];
    const placed = ends.every((end) => Object.hasOwn(positions, end));
    const [before, after, above] = [derivations[index - 1], derivations[index + 1], rows.at(-1)];
    // Against a common reference, a row is on the side of its own electrode.
    const common = [before, after].some((other) => other?.reference === reference);
    const side = placed ? sideOf(common ? [signal] : ends, positions) : (terms?.plus.side ?? null);
    const alike = before?.reference === reference && above?.side === side;
    if (before?.reference !== signal && !(alike && above?.kind === terms?.plus.kind)) chain++;
    if (!terms) return;
    const { plus, less, sign } = terms;
    rows.push({
      label: labelOf(derivation),
      plus: plus.index,
      minus: reference === AVERAGE ? average : less.map((one) => one.index),
      sign,
      gain,
      side,
      kind: plus.kind,
      fault: [plus, ...less].map(faultOf).find(Boolean) ?? "",
      chain,
      derivation,
    });
  });
  return rows;
}

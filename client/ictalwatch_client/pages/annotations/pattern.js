// The fields that name a rhythmic or periodic pattern, for a verdict or an annotation.

import { h } from "../core/dom.js";
import { field, refuse, select } from "../panels/forms.js";

/** @typedef {{ name: string, side: string | null, frequency_hz: number | null }} Pattern */

const NAMES = [
  ["LPD", "LPD: lateralised periodic discharges"],
  ["GPD", "GPD: generalised periodic discharges"],
  ["LRDA", "LRDA: lateralised rhythmic delta"],
  ["GRDA", "GRDA: generalised rhythmic delta"],
  ["BIRDs", "BIRDs: brief rhythmic discharges"],
];
const SIDES = [
  ["", "Not stated"],
  ["left", "Left"],
  ["right", "Right"],
  ["bilateral", "Bilateral"],
];

/** Empty text is null. A decimal comma and a typed "Hz" are taken. @param {string} typed */
export function typedFrequency(typed) {
  const text = typed.normalize("NFKC").replace(/hz/i, "").replace(",", ".").trim();
  return text ? (/^(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : Number.NaN) : null;
}

/** @param {Partial<Pattern>} [given] */
export function patternFields(given = {}) {
  const name = select(NAMES, given.name);
  const side = select(SIDES, given.side);
  const frequency = h("input", { inputmode: "decimal", value: given.frequency_hz });
  const update = () => {
    side.disabled = name.value.startsWith("G");
  };
  name.onchange = update;
  update();
  /** @returns {Pattern} */
  const read = () => {
    const frequency_hz = typedFrequency(frequency.value);
    if (Number.isNaN(frequency_hz)) refuse("The frequency is no number. Type one such as 1.5.");
    return { name: name.value, side: (!side.disabled && side.value) || null, frequency_hz };
  };
  const details = h(".fields.narrow", field("Side", side), field("Frequency in Hz", frequency));
  return { element: h(".pattern-fields", field("Pattern", name), details), read };
}

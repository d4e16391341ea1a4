import assert from "node:assert/strict";
import { test } from "node:test";
import {
  buildMontage,
  derive,
  describeSignals,
} from "../../../client/ictalwatch_client/pages/eeg/montage.js";
import { Tracing } from "../../../client/ictalwatch_client/pages/eeg/tracing.js";

const positions = {
  Fp1: [-1, 1],
  F7: [-2, 1],
  Cz: [0, 0],
  Fp2: [1, 1],
  A1: [-3, 0],
  A2: [3, 0],
  O1: [-1, -1],
};
const description = { positions, montages: { longitudinal: [["Fp1", "F7"]] } };
const NAMES = ["Fp2", "A2", "F7", "Cz", "Fp1", "A1", "ECG"];

/** Each row as its label, and the sum that makes it. @type {(montage: unknown, names?: string[]) => string[]} */
function sums(montage, names = NAMES) {
  const { rows, note } = buildMontage(montage, describeSignals(names, [], positions), description);
  const each = rows.map(({ label, plus, minus, sign, gain }) => {
    const less = minus.map((/** @type {number} */ index) => names[index]).join(",");
    return `${label} = ${sign * gain}(${names[plus]} - ${less || 0})`;
  });
  return note ? [...each, note] : each;
}

test("the same-side ear is A1 on the left, A2 on the right and both on the midline", () => {
  assert.deepEqual(sums({ reference: "Ear" }), [
    "Fp1-A1 = 1(Fp1 - A1)",
    "F7-A1 = 1(F7 - A1)",
    "Cz-A1+A2 = 1(Cz - A2,A1)",
    "Fp2-A2 = 1(Fp2 - A2)",
    "ECG = 1(ECG - 0)",
  ]);
});

test("the reference has no row of its own", () => {
  assert.deepEqual(sums({ reference: "F7" }, ["Cz", "F7", "Fp1"]), [
    "Fp1-F7 = 1(Fp1 - F7)",
    "Cz-F7 = 1(Cz - F7)",
  ]);
});

test("without ears, the EEG is shown as recorded and says so", () => {
  assert.deepEqual(sums({ reference: "A1+A2" }, ["Cz", "A1"]), [
    "Cz = 1(Cz - 0)",
    "A1 = 1(A1 - 0)",
    "Shown as recorded: these channels do not make that montage.",
  ]);
});

test("one's own montage keeps its order and gains, and names what this patient lacks", () => {
  const rows = [
    { signal: "EKG" },
    { signal: "O1", reference: "Cz" },
    { signal: "F7", reference: "Fp1", gain: 2 },
  ];
  assert.deepEqual(sums({ rows }, ["Fp1-F7", "Cz", "ECG"]), [
    "EKG = 1(ECG - 0)",
    "F7-Fp1 = -2(Fp1-F7 - 0)",
    "Not recorded: O1. Not in this montage: Cz.",
  ]);
});

test("the electrode that a recording was made against can be drawn too", () => {
  const known = ["Fp1", "F7"].map((name) => ({
    name,
    label: `EEG ${name}-CZ`,
    kind: "eeg",
    electrode: name,
    side: "left",
  }));
  const signals = describeSignals(["Fp1", "F7"], known, positions);
  const tracing = new Tracing({ channels: ["Fp1", "F7"], rate: 1 }, 2, {});
  tracing.push({
    rows: [
      [0, 5],
      [0, 7],
    ],
    start: 0,
    gap: false,
  });
  const { rows } = buildMontage({ reference: "F7" }, signals, description);

  assert.deepEqual(
    rows.map(({ label }) => label),
    ["Fp1-F7", "Cz-F7"],
  );
  assert.deepEqual(derive(rows, tracing, 1, 2).flatMap(Object.values), [-2, -7]);
  assert.equal(buildMontage("recorded", signals, description).rows.length, 2);
});

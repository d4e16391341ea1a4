import assert from "node:assert/strict";
import { test } from "node:test";
import { withSoundAverage } from "../../../client/ictalwatch_client/pages/eeg/average.js";
import { resolve } from "../../../client/ictalwatch_client/pages/eeg/derivations.js";

const SIGNALS = [..."abcdef"].map((name, index) => ({ name, index, kind: "eeg", side: null }));
const rows = resolve([{ signal: "a", reference: "Avg" }], SIGNALS, {}, {});

/** @param {number[]} sizes */
const page = (sizes) =>
  withSoundAverage({ rows, note: "" }, SIGNALS, (at) => Float32Array.of(sizes[at], -sizes[at]));

test("a flat and a wild electrode leave a stored page's average, and are named", () => {
  const { rows, note } = page([20, 0, 25, 900, 30, 20]);

  assert.deepEqual(rows[0].minus, [0, 2, 4, 5]);
  assert.match(note, /average: b(,| and) d\./);
});

test("a large seizure everywhere, or a small focus on a quiet head, leaves the average whole", () => {
  assert.equal(page([400, 300, 500, 900, 300, 200]).rows[0].minus.length, 6);
  assert.equal(page([5, 5, 80, 5, 5, 5]).note, "");
});

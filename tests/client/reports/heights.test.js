import assert from "node:assert/strict";
import { test } from "node:test";
import { heightsOf, MISSING } from "../../../client/ictalwatch_client/pages/reports/heights.js";

test("an excerpt with few points keeps a spike of one sample, and a gap stays a gap", () => {
  const values = new Float32Array(1000).fill(Number.NaN, 500, 800);
  [values[123], values[124]] = [-90, 40];

  const heights = [...heightsOf(values, 20, (value) => value)];

  assert.deepEqual(heights.slice(0, 4), [0, 0, -90, 40]);
  assert.deepEqual(heights.slice(9, 17), [0, ...Array(6).fill(MISSING), 0]);
});

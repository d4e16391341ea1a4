import assert from "node:assert/strict";
import { test } from "node:test";
import { Tracing } from "../../../client/ictalwatch_client/pages/eeg/tracing.js";

test("frames that were skipped on the way leave a gap of their length", () => {
  const tracing = new Tracing({ channels: ["Cz"], rate: 10 }, 2, {});
  tracing.push({ rows: [[0, 1]], start: 100, gap: false });
  tracing.push({ rows: [[0, 2]], start: 100.5, gap: false });

  assert.deepEqual([...tracing.read(0, 0, 7)], [0, 1, NaN, NaN, NaN, 0, 2]);
  assert.equal(tracing.timeOf(5), 100.5);
});

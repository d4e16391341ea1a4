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

test("a ring that has wrapped gives what one long tracing would", () => {
  const samples = Float32Array.from({ length: 95 }, (_, at) =>
    at === 70 ? NaN : 50 * Math.sin(at),
  );
  const filters = { low: 1, high: 15, notch: 0 };
  const [ring, long] = [0.3, 1].map(
    (length) => new Tracing({ channels: ["Cz"], rate: 100 }, length, filters),
  );
  long.push({ rows: [samples], start: 0, gap: false });
  for (let at = 0; at < 95; at += 19) {
    ring.push({ rows: [samples.slice(at, at + 19)], start: at / 100, gap: false });
  }

  assert.deepEqual(ring.read(0, 65, 99), long.read(0, 65, 99));
  assert.deepEqual([...ring.read(0, 64, 72)].map(Number.isNaN).filter(Boolean).length, 2);
});

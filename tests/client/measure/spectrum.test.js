import assert from "node:assert/strict";
import { test } from "node:test";
import {
  bandsOf,
  peakOf,
  spectrumOf,
} from "../../../client/ictalwatch_client/pages/measure/spectrum.js";

for (const [rate, length] of [
  [100, 2],
  [256, 3.3],
  [500, 27],
]) {
  test(`${length} s at ${rate} Hz: a sine of amplitude A has the power A²/2 in its band`, () => {
    const wave = (/** @type {number} */ hertz, /** @type {number} */ at) =>
      Math.sin((2 * Math.PI * hertz * at) / rate);
    const values = Float32Array.from(
      { length: rate * length },
      (_, at) => 900 + 40 * wave(10.3, at) + 20 * wave(6, at),
    );
    const spectrum = spectrumOf(values, rate);
    assert.equal(peakOf(spectrum)?.toFixed(1), "10.3");
    assert.deepEqual(
      bandsOf(spectrum).map(({ power }) => Math.round(power / 10) * 10),
      [0, 200, 800, 0],
    );
  });
}

test("a flat line has no peak", () => {
  assert.equal(peakOf(spectrumOf(new Float32Array(256).fill(7), 256)), null);
});

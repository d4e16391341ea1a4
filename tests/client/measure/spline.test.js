import assert from "node:assert/strict";
import { test } from "node:test";
import { surfaceThrough } from "../../../client/ictalwatch_client/pages/measure/spline.js";

const places = [
  [0, 0],
  [0.8, 0],
  [-0.8, 0],
  [0, 0.8],
  [0, -0.8],
  [0.3, 0.4],
];

test("it passes through each electrode, and between them equals SciPy's RBFInterpolator", () => {
  const values = [-100, 10, 20, 30, 5, -40];
  const surface = surfaceThrough(places.map(([x, y], at) => ({ x, y, value: values[at] })));
  assert.deepEqual(
    places.map(([x, y]) => Math.round(surface(x, y))),
    values,
  );
  assert.equal(surface(-0.3, -0.2).toFixed(3), "-60.061");
});

test("electrodes on one line still give a surface", () => {
  const surface = surfaceThrough([-1, 0, 0.5, 1].map((x) => ({ x, y: 0, value: 10 * x })));
  assert.equal(surface(0.25, 0).toFixed(3), "2.500");
});

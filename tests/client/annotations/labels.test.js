import assert from "node:assert/strict";
import { test } from "node:test";
import {
  COUNT_WIDTH,
  placeLabels,
  shortened,
} from "../../../client/ictalwatch_client/pages/annotations/labels.js";

test("however many crowd a page, none overlaps, none is lost, and the seizure is named", () => {
  const labels = Array.from({ length: 300 }, (_, n) => {
    return { x: (n * 7919) % 900, width: 30 + ((n * 31) % 70), rank: n === 299 ? 0 : 1 };
  });

  const { placed, counts } = placeLabels(labels, 3, 900);

  const chips = counts.map(({ x }) => ({ x, width: COUNT_WIDTH, lane: 3 }));
  const all = [...placed, ...chips];
  for (const one of all) {
    const touched = all.filter(
      ({ x, width, lane }) => lane === one.lane && x < one.x + one.width && one.x < x + width,
    );
    assert.deepEqual(touched, [one]);
  }
  assert.equal(
    counts.reduce((sum, { count }) => sum + count, placed.length),
    300,
  );
  assert.ok(chips.every(({ x }) => x + COUNT_WIDTH <= 900));
  assert.equal(placed.find(({ rank }) => rank === 0)?.lane, 0);
});

test("a long label is cut between whole letters", () => {
  const context = { measureText: (/** @type {string} */ text) => ({ width: [...text].length }) };
  assert.deepEqual(shortened(context, "ab😀😀😀cd", 4), { text: "ab😀…", width: 4 });
  assert.deepEqual(shortened(context, "abcd", 4), { text: "abcd", width: 4 });
});

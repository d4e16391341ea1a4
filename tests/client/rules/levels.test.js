import assert from "node:assert/strict";
import { test } from "node:test";
import { scaleOf } from "../../../client/ictalwatch_client/pages/rules/levels.js";

/** @type {(least: number | null, most: number | null, unit: [number, string]) => ReturnType<typeof scaleOf>} */
const scale = (least, most, unit) => scaleOf({ name: "m", label: "M", least, most }, { m: unit });

test("a likelihood is typed in percent, and comes back unchanged", () => {
  const { shown, stored } = scale(0, 1, [100, "%"]);
  assert.deepEqual([shown(0.57), stored(57), stored(shown(0.145))], [57, 0.57, 0.145]);
});

test("the range is in the page's unit, and is a distance for a relative rule", () => {
  assert.equal(scale(0, 1, [100, "%"]).range(false), "Between 0 and 100%");
  assert.equal(scale(-100, 100, [1, "%"]).range(true), "Between 0 and 200%");
  assert.equal(scale(0, null, [1, "µV"]).range(false), "Over 0 µV");
  assert.equal(scale(null, null, [1, "bits"]).range(false), "In bits");
});

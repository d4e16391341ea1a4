import assert from "node:assert/strict";
import { test } from "node:test";
import { suggested, targetOf } from "../../../client/ictalwatch_client/pages/profiles/choice.js";

test("an age suggests the profile for the youngest patients that fits", () => {
  const limits = { adult: null, child: 18, newborn: 28 / 365.25 };
  /** @type {any[]} */
  const profiles = Object.entries(limits).map(([name, under_years]) => ({ name, under_years }));
  /** @type {(value: number, unit: string) => string | undefined} */
  const nameFor = (value, unit) => suggested(profiles, { value, unit })?.name;

  assert.deepEqual([nameFor(0, "days"), nameFor(27, "days")], ["newborn", "newborn"]);
  assert.deepEqual([nameFor(4, "weeks"), nameFor(17, "years")], ["child", "child"]);
  assert.equal(nameFor(18, "years"), undefined);
  assert.equal(suggested(profiles, null), null);
});

test("a target needs an absolute alarm on both sides", () => {
  const rule = { measure: "m", relative: false, min_duration_s: 1 };
  const below = { ...rule, direction: "below", level: 50 };
  const above = { ...rule, direction: "above", level: 90 };

  assert.deepEqual(targetOf([above, below], "m"), { low: 50, high: 90 });
  assert.equal(targetOf([below], "m"), null);
  assert.equal(targetOf([below, { ...above, relative: true }], "m"), null);
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { inPageWords } from "../../../client/ictalwatch_client/pages/core/refusals.js";

for (const [given, shown] of [
  [
    "rules[2]: min_channels is 3, but only 2 channels are named; lower it or name more.",
    "Rule 2: “How many agree” is 3, but only 2 channels are named; lower it or name more.",
  ],
  [
    "rules[1].release_s is -1. Input should be greater than or equal to 0.",
    "Main alarm, Release after (s) is -1. It should be greater than or equal to 0.",
  ],
  [
    "patient.name is 'min_channels'.\nbed is empty; fill it in.",
    "Patient's name is 'min_channels'.\nBed is empty; fill it in.",
  ],
  ["The span lasts 3 s. Choose 30 s.", "The span lasts 3 s. Choose 30 s."],
  ["night.csv: the rate is not given.", "night.csv: the rate is not given."],
  ["night_2.csv is empty.", "night_2.csv is empty."],
]) {
  test(shown, () => assert.equal(inPageWords(given), shown));
}

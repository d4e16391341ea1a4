import assert from "node:assert/strict";
import { test } from "node:test";
import { matcher } from "../../../client/ictalwatch_client/pages/core/search.js";

for (const query of [
  "jose",
  "Rossi José",
  "MULLER",
  "mueller",
  "rossi, jose",
  " Jose\u0301\u00a0",
  "müller–rossi",
  "MüllerRossi",
  "ＪＯＳＥ",
  "icu1 jose",
  "h20481",
  "H-20481",
  "",
]) {
  test(`${JSON.stringify(query)} finds José Müller-Rossi`, () => {
    assert.ok(matcher(query)(["ICU 1", "José Müller-Rossi", "H-20481"]));
  });
}

test("letters that are not accented ones are found too", () => {
  const found = [
    ["soren", "Søren"],
    ["soeren", "Søren"],
    ["Weiss", "Weiß"],
    ["lukasz", "Łukasz"],
    ["o'brien", "O’Brien"],
    ["ISIK", "Işık"],
    ["王", "王芳"],
  ];
  assert.deepEqual(
    found.filter(([query, name]) => !matcher(query)([name])),
    [],
  );
});

test("every word must be there", () => {
  assert.equal(matcher("jose bianchi")(["José Müller-Rossi"]), false);
});

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { matcher } from "../../../client/ictalwatch_client/pages/core/search.js";

// The server's search is held to the same names.
const names = JSON.parse(readFileSync(new URL("../../ward/names.json", import.meta.url), "utf8"));

for (const [texts, queries] of Object.entries(names)) {
  test(`${texts} is found however it is typed`, () => {
    const found = [...queries.found, ...queries.not].filter((query) =>
      matcher(query)(texts.split("|")),
    );
    assert.deepEqual(found, queries.found);
  });
}

import assert from "node:assert/strict";
import { test } from "node:test";
import { changeInWords } from "../../../client/ictalwatch_client/pages/audit/wording.js";

for (const [path, was, now, words] of /** @type {[string[], unknown, unknown, string][]} */ ([
  [["rules", "seizure", "min_channels"], 1, 2, "Rule “seizure”, How many agree: 1 → 2"],
  [["beds", "icu_1", "filters", "low_pass_hz"], 45, 30, "Bed icu_1, Filters, Low pass hz: 45 → 30"],
  [["verdict"], "seizure", null, "Verdict: seizure → none"],
  [["note"], null, "2026-01-01T10:00:00 seen", "Note: 2026-01-01T10:00:00 seen"],
  [["shared"], false, true, "Shared: no → yes"],
])) {
  test(words, () => assert.equal(changeInWords({ path, was, now }), words));
}

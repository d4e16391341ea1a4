import assert from "node:assert/strict";
import { test } from "node:test";
import { lengthInWords } from "../../../client/ictalwatch_client/pages/review/lengths.js";

test("a seizure is not called active while its bed has no EEG", () => {
  const seizure = { alarms: ["a"], interrupted: false, burden_s: 29, unanalysed_s: 0 };
  const episode = { onset: 0, ended: null, alarm: null, seizure };

  assert.equal(lengthInWords(episode), "still active");
  assert.equal(lengthInWords({ ...episode, unseen: true }), "at least 29 s: the EEG stopped first");
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { fullTime } from "../../../client/ictalwatch_client/pages/core/time.js";
import { typedTime } from "../../../client/ictalwatch_client/pages/reading/typed_time.js";

process.env.TZ = "Europe/Rome";
const at = (/** @type {string} */ text) => Date.parse(text) / 1000;
// The clocks go forward in its second night.
const recording = { start: at("2026-03-27T22:00+01:00"), end: at("2026-03-29T09:00+02:00") };
const near = at("2026-03-28T12:00+01:00");

for (const [typed, meant] of Object.entries({
  "14:05": "2026-03-28T14:05+01:00",
  " 14.05 ": "2026-03-28T14:05+01:00",
  "14h05": "2026-03-28T14:05+01:00",
  1405: "2026-03-28T14:05+01:00",
  905: "2026-03-28T09:05+01:00",
  "１４：０５": "2026-03-28T14:05+01:00",
  "2:05:30\u202fPM": "2026-03-28T14:05:30+01:00",
  "12:10 a.m.": "2026-03-28T00:10+01:00",
  "14:05:30,5": "2026-03-28T14:05:30.5+01:00",
  "23:00": "2026-03-28T23:00+01:00",
  "2026-03-29 08:00": "2026-03-29T08:00+02:00",
  "29/03/2026 08:00": "2026-03-29T08:00+02:00",
  "3/29/2026 8:00 AM": "2026-03-29T08:00+02:00",
  "29.03.2026, 08:00": "2026-03-29T08:00+02:00",
  "29 March 2026 08:00": "2026-03-29T08:00+02:00",
  "+1:30": "2026-03-27T23:30+01:00",
  "+90 s": "2026-03-27T22:01:30+01:00",
  "+1,5h": "2026-03-27T23:30+01:00",
})) {
  test(`${typed} is ${meant}`, () => assert.equal(typedTime(typed, recording, near), at(meant)));
}

test("a time of day is taken within the recording, though another day's is nearer", () => {
  assert.equal(typedTime("21:00", recording, recording.start), at("2026-03-28T21:00+01:00"));
});

test("the recording says whether the day or the month comes first", () => {
  const april = { start: at("2026-04-03T00:00Z"), end: at("2026-04-04T00:00Z") };
  for (const typed of ["03/04/2026 14:05", "04/03/2026 14:05"])
    assert.equal(typedTime(typed, april, april.start), at("2026-04-03T14:05+02:00"));
});

test("a time can be copied from the page", () => {
  assert.equal(typedTime(fullTime(near), recording, recording.start), near);
});

test("what is no time, or could be two, is refused", () => {
  const texts = [
    "",
    "noon",
    "24:00",
    "14:60",
    "13 pm",
    "03/04/2026 14:05",
    "2026-02-30 10:00",
    "+5",
    "29 Mar 2026 08:00 GMT+9",
    "29 Foo 2026 08:00",
  ];
  assert.deepEqual(
    texts.filter((text) => typedTime(text, recording, near) !== null),
    [],
  );
});

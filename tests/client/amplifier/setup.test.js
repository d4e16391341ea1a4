import assert from "node:assert/strict";
import { test } from "node:test";
import {
  AS_SENT,
  channelsOf,
  doubts,
  labelsOf,
  pastedNames,
  rowsOf,
} from "../../../client/ictalwatch_client/pages/amplifier/setup.js";

/** @type {(name: string, kind?: string) => import("../../../client/ictalwatch_client/pages/amplifier/setup.js").Input} */
const input = (name, kind = "eeg") => ({ label: name, name, kind, electrode: null, reason: "" });
const OWN = [input("Trig1", "trigger"), input("A1"), input("A2")];

test("labels for the EEG alone land on the EEG's rows", () => {
  const rows = rowsOf({ ...AS_SENT, labels: ["Fp1", "-"] }, OWN, OWN);

  assert.deepEqual(labelsOf(rows), ["", "Fp1", "-"]);
});

test("untouched rows say nothing", () => {
  const rows = rowsOf(AS_SENT, OWN, OWN);

  assert.deepEqual([labelsOf(rows), channelsOf(rows, OWN)], [null, null]);
});

test("a named signal that is unticked keeps its name, and the others are listed", () => {
  const read = [input("Trig1", "trigger"), input("Fp1"), input("Fp2")];
  const rows = [
    { name: "", eeg: null },
    { name: "Fp1", eeg: null },
    { name: "Fp2", eeg: false },
  ];

  assert.deepEqual([labelsOf(rows), channelsOf(rows, read)], [["", "Fp1", "Fp2"], ["Fp1"]]);
});

test("a pasted list is read however it was written", () => {
  const lists = ["F3,C3,-", "F3, C3, -,\n", "F3;C3;-", "F3\r\nC3\r\n-\r\n", "F3\tC3\t-", "F3 C3 -"];
  for (const text of [...lists, '["F3", "C3", "-"]', "“F3”,\n“C3”,\n“-”"]) {
    assert.deepEqual(pastedNames(text), ["F3", "C3", "-"], text);
  }
  assert.deepEqual(pastedNames("EEG Fp1"), ["EEG Fp1"]);
  assert.deepEqual(pastedNames("F3\n\nC3"), ["F3", "", "C3"]);
});

test("numbered channels and a name given twice are doubted", () => {
  const placed = ["Fp1", "Fp1#2"].map((name) => ({ ...input(name), electrode: "Fp1" }));

  assert.match(doubts(OWN).join(), /names a scalp electrode/);
  assert.deepEqual(doubts(placed), ["More than one signal is named Fp1."]);
});
